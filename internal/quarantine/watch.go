package quarantine

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// Watch collects writes to sealed memory for a test. The function that it returns, which
// must be called once, gives an error for each that Lose has found in the meantime, and
// for each in memory that was sealed in the meantime and still is.
func Watch() (stop func() []error) {
	registry.mu.Lock()
	defer registry.mu.Unlock()
	quiet.Store(&registry.watches, registry.watches+1)
	start := registry.now.count

	return func() (faults []error) {
		registry.mu.Lock()
		defer registry.mu.Unlock()
		quiet.Store(&registry.watches, registry.watches-1)
		missed := registry.missed
		quiet.Store(&registry.missed, nil)
		for i := range missed {
			faults = append(faults, missed[i].fault())
		}
		for _, s := range registry.all() {
			if s.at.count > start && s.changed() {
				faults = append(faults, s.fault())
			}
		}
		return faults
	}
}

// Lose ends the seal of an object that a pool drops. A write goes to a Watch if there is one,
// and otherwise to the cleaner's panic handler. To use the memory, call Acquire as well.
func (s *Seal) Lose() {
	err := s.end()
	if err == nil {
		return
	}
	registry.mu.Lock()
	watched := registry.watches > 0
	if watched {
		quiet.Store(&registry.missed, quiet.Append(registry.missed, s))
	}
	registry.mu.Unlock()
	if !watched {
		slots.Report(err)
	}
}
