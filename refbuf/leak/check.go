package leak

import (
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
	first := locked(func() uint64 {
		if registry.checks++; registry.checks == 1 {
			registry.level = SetLevel(Paranoid)
		}
		return registry.serial + 1
	})
	stop := quarantine.Watch()
	t.Cleanup(func() {
		t.Helper()
		last := locked(func() uint64 {
			if registry.checks--; registry.checks == 0 {
				SetLevel(registry.level)
			}
			return registry.serial
		})
		for _, report := range settle(first, last) {
			t.Errorf("leak: %v", report)
		}
		for _, err := range stop() {
			t.Errorf("%v", err)
		}
	})
}

// settle reports the records with serials from first to last that stay open past the grace.
func settle(first, last uint64) []Report {
	open := func() (records []*record) {
		for r := range registry.checked {
			if first <= r.serial && r.serial <= last {
				records = append(records, r)
			}
		}
		return records
	}
	for waited, pause := time.Duration(0), time.Millisecond; waited < grace; waited, pause = waited+pause, 2*pause {
		if locked(open) == nil {
			return nil
		}
		time.Sleep(pause)
	}
	return locked(func() []Report {
		leaked := make(tally)
		for _, r := range open() {
			r.take()
			leaked.add(r)
		}
		return handOver(leaked.reports())
	})
}
