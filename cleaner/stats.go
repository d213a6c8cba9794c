package cleaner

import "github.com/fastlocal-go/fastlocal/internal/slots"

// Stats describes the cleaner's work since the program started.
type Stats struct {
	Maps       int    // goroutine maps held now, those awaiting a sweep included
	Registered int    // functions given to Register that have yet to run
	Sweeps     uint64 // searches for ended goroutines
	Released   uint64 // maps of ended goroutines that the cleaner released
	Panics     uint64 // reports to the panic handler
}

// ReadStats returns the current statistics.
func ReadStats() Stats {
	s := &slots.Stats
	return Stats{slots.Maps(), int(s.Registered.Load()), s.Sweeps.Load(), s.Released.Load(), s.Panics.Load()}
}
