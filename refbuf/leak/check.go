package leak

import (
	"time"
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
// test has not been released by then. Call it first thing:
//
//	leak.Check(t)
//
// It sets the level to Paranoid for that time, and does not wait for the garbage
// collector. Like goleak it cannot tell tests apart, so do not use it in tests
// that run in parallel with others that make buffers.
func Check(t TB) {
	t.Helper()
	registry.Lock()
	if registry.checks++; registry.checks == 1 {
		registry.level = SetLevel(Paranoid)
	}
	first := registry.serial + 1
	registry.Unlock()

	t.Cleanup(func() {
		t.Helper()
		registry.Lock()
		last := registry.serial
		if registry.checks--; registry.checks == 0 {
			SetLevel(registry.level)
		}
		registry.Unlock()

		leaked := make(tally)
		unsettled := settle(first, last)
		registry.Lock()
		for _, r := range unsettled {
			if r.take() {
				leaked.add(r)
			}
		}
		registry.Unlock()
		for _, report := range leaked.reports() {
			t.Errorf("leak: %v", report)
		}
	})
}

// settle returns the records with serials from first to last that stay open past the grace.
func settle(first, last uint64) (records []*record) {
	for waited, pause := time.Duration(0), time.Millisecond; ; waited, pause = waited+pause, 2*pause {
		records = records[:0]
		registry.Lock()
		for r := range registry.checked {
			if first <= r.serial && r.serial <= last {
				records = append(records, r)
			}
		}
		registry.Unlock()
		if len(records) == 0 || waited >= grace {
			return records
		}
		time.Sleep(pause)
	}
}
