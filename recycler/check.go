package recycler

import (
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/idle"
	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/internal/watch"
)

const checkVariable = "FASTLOCAL_POOL_CHECK"

var checking quiet.Bool

func init() {
	if text := os.Getenv(checkVariable); text != "" {
		on, err := strconv.ParseBool(text)
		if err != nil {
			slog.Warn(fmt.Sprintf("fastlocal: ignoring %s=%q: want 1, true, 0 or false", checkVariable, text))
		}
		checking.Store(on)
	}
}

// SetCheck turns check mode on or off, and returns the previous setting. It starts
// on if the environment has FASTLOCAL_POOL_CHECK=1. Tests should call [Check].
//
// In check mode every pool holds an object back after Put or Recycle, until 256 more objects
// or 16 MiB have been put in any pool, or the object ages out. One that Keep, MaxIdle or MaxSize
// refuses is not held. Until the object is got again or dropped:
//
//   - a second Put or Recycle panics, with the stacks of both calls;
//   - under -race, any read or write of it is reported, with the stack of the Put;
//   - a write is also found by comparing. The Get that would return the object panics, or
//     if the pool drops it, the error goes to the cleaner's panic handler.
//
// Each Put allocates and takes a global lock, so the mode is for tests. docs/leaks.md says which
// memory belongs to an object, and what the tags `recycler:"owned"` and `recycler:"-"` change.
func SetCheck(on bool) (previous bool) {
	previous = checking.Swap(on)
	if on {
		tiers.RevokeAll()
	} else if previous {
		quarantine.StopHolding()
	}
	return previous
}

// TB is the part of [testing.TB] that Check uses.
type TB interface {
	Helper()
	Cleanup(func())
	Errorf(format string, args ...any)
}

// checks counts the tests that are in Check, and keeps the setting from before the first.
var checks struct {
	sync.Mutex
	n      int
	before bool
}

// Check turns check mode on until the test ends, and then fails the test if an object in
// any pool has been written to since its Put. Call it first thing:
//
//	recycler.Check(t)
//
// [SetCheck] says what the mode finds. It applies to the whole program, so tests that run in
// parallel are checked too, and one of them may be blamed for another's write. Holding
// objects back hides a forgotten Reset, so run the test without Check too.
func Check(t TB) {
	t.Helper()
	countChecks(1)
	stop := quarantine.Watch()
	t.Cleanup(func() {
		t.Helper()
		defer countChecks(-1)
		for _, err := range stop() {
			t.Errorf("%v", err)
		}
	})
}

func countChecks(delta int) {
	checks.Lock()
	defer checks.Unlock()
	if checks.n == 0 {
		checks.before = SetCheck(true)
	}
	if checks.n += delta; checks.n == 0 {
		SetCheck(checks.before)
	}
}

// putTwice reports a Put of an object that is in a pool. It records nothing, so object may yet be dropped.
//
//go:noinline
func putTwice[T any](object T) bool {
	first := quarantine.Find(watch.Identify(object))
	if first != nil {
		first.Twice()
	}
	return first != nil
}

func record[T any](object T) *quarantine.Record {
	return quarantine.New(watch.Identify(object), "Put", watch.Owned(object, nil)...)
}

// made is given the result of New, which may be an object that was put.
//
//go:noinline
func made[T any](object T) {
	watch.Owned(object, func(uintptr) bool { return true }) // only poolcheck knows what New allocated
	quarantine.Find(watch.Identify(object)).Cancel()
}

// unadmitted holds the records of the objects that Recyclers drop. In their own pools, a Get
// that passed one over would come after its Recycle, for the race detector.
var unadmitted idle.Store[struct{}]

func holdBack(r *quarantine.Record) {
	unadmitted.Put(struct{}{}, nil, func(struct{}) *quarantine.Record { return r })
	unadmitted.EvictReusable()
}
