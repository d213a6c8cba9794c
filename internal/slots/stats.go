package slots

import "github.com/fastlocal-go/fastlocal/internal/quiet"

// Stats is cleaner.Stats, which describes the fields.
type Stats struct {
	Maps, Registered         int
	Sweeps, Released, Panics uint64
}

var stats struct {
	registered               quiet.Int64
	sweeps, released, panics quiet.Uint64
}

// ReadStats returns the current statistics.
func ReadStats() Stats {
	return Stats{
		Maps:       len(filed()),
		Registered: int(stats.registered.Load()),
		Sweeps:     stats.sweeps.Load(),
		Released:   stats.released.Load(),
		Panics:     stats.panics.Load(),
	}
}
