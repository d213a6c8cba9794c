package leak

import (
	"maps"
	"slices"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
)

// grace is how long Check lets other goroutines finish their releases.
const grace = 500 * time.Millisecond

// TB is the part of [testing.TB] that Check uses.
type TB interface {
	Helper()
	Cleanup(func())
	Errorf(format string, args ...any)
}

// Check fails the test if an object made between this call and the end of the
// test has not been released by then, or if a buffer is written to after its last
// Release. Under -race, the detector also reports each read. Call it first thing:
//
//	leak.Check(t)
//
// It sets the level to Paranoid for that time, and does not wait for the garbage
// collector. Like goleak it cannot tell tests apart, so do not use it in tests
// that run in parallel with others that make buffers.
func Check(t TB) {
	t.Helper()
	first := countChecks(1) + 1
	stop := quarantine.Watch()
	t.Cleanup(func() {
		t.Helper()
		for _, report := range settle(first, countChecks(-1)) {
			t.Errorf("leak: %v", report)
		}
		for _, err := range stop() {
			t.Errorf("%v", err)
		}
	})
}

// countChecks notes that a Check begins or ends, and returns the serial of the last record.
func countChecks(delta int) uint64 {
	registry.Lock()
	defer registry.Unlock()
	if registry.checks == 0 {
		registry.level = SetLevel(Paranoid)
	}
	if registry.checks += delta; registry.checks == 0 {
		SetLevel(registry.level)
	}
	return registry.serial
}

// settle reports the records with serials from first to last that stay open past the grace.
func settle(first, last uint64) []Report {
	registry.Lock()
	defer registry.Unlock()
	leaked := make(tally)
	for waited, pause := time.Duration(0), time.Millisecond; ; waited, pause = waited+pause, 2*pause {
		open := slices.DeleteFunc(slices.Collect(maps.Keys(registry.checked)), func(r *record) bool { return r.serial < first || r.serial > last })
		if len(open) == 0 || waited >= grace {
			for _, r := range open {
				r.take()
				leaked.add(r)
			}
			return leaked.reports()
		}
		registry.Unlock()
		time.Sleep(pause)
		registry.Lock()
	}
}
