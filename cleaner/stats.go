package cleaner

import (
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// Stats describes the cleaner's work since the program started.
type Stats struct {
	Maps       int    // goroutine maps held now, those awaiting a sweep included
	Registered int    // functions given to Register that have yet to run
	Sweeps     uint64 // searches for ended goroutines
	Released   uint64 // maps that those searches released
	Panics     uint64 // reports to the panic handler
}

var stats struct {
	registered               atomic.Int64
	sweeps, released, panics atomic.Uint64
}

// ReadStats returns the current statistics.
func ReadStats() Stats {
	return Stats{
		Maps:       slots.Count(),
		Registered: int(stats.registered.Load()),
		Sweeps:     stats.sweeps.Load(),
		Released:   stats.released.Load(),
		Panics:     stats.panics.Load(),
	}
}
