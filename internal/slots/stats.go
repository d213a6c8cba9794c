package slots

import "github.com/fastlocal-go/fastlocal/internal/quiet"

// Stats has the counters that cleaner.Stats describes.
var Stats struct {
	Registered               quiet.Int64
	Sweeps, Released, Panics quiet.Uint64
}

// Maps returns how many goroutines' maps are held.
func Maps() int {
	l := orphans.lock()
	defer orphans.unlock(&l)
	return int(filed.Load()) + len(l.maps)
}
