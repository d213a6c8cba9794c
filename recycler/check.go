package recycler

import (
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"strconv"

	"github.com/fastlocal-go/fastlocal/internal/idle"
	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/internal/trace"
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
// An object that is put inside a testing/synctest bubble is not returned outside it. A pool
// with OnEvict evicts it at once.
//
// The object is what a pooled pointer points to, a pooled slice's elements up to its capacity,
// and the bytes of a *[]byte or a bytes.Buffer. What a struct's fields point to may be someone
// else's, so it counts only if the field, a pointer or a slice, has the tag `recycler:"owned"`.
//
// Each Put then allocates, records a stack and takes a global lock, so the mode is for tests.
func SetCheck(on bool) (previous bool) {
	previous = checking.Swap(on)
	if on {
		tiers.RevokeAll()
	} else if previous {
		quarantine.RipenAll()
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
	quiet.Mutex
	n      int
	before bool
}

// Check turns check mode on until the test ends, and then fails the test if an object in
// any pool has been written to since its Put. Call it first thing:
//
//	recycler.Check(t)
//
// [SetCheck] says what the mode finds. It applies to the whole program, so tests that run in
// parallel are checked too, and one of them may be blamed for another's write.
func Check(t TB) {
	t.Helper()
	countChecks(1)
	stop := quarantine.Watch()
	t.Cleanup(func() {
		t.Helper()
		faults := stop()
		countChecks(-1)
		for _, err := range faults {
			t.Errorf("%v", err)
		}
	})
}

func countChecks(delta int) {
	checks.Lock()
	defer checks.Unlock()
	n := checks.n
	quiet.Store(&checks.n, n+delta)
	if n == 0 {
		quiet.Store(&checks.before, SetCheck(true))
	} else if n+delta == 0 {
		SetCheck(checks.before)
	}
}

// identify returns an ID whose Addr is nil unless object is a pointer, slice, map or channel
// that can be told from others.
func identify(object any) quarantine.ID {
	id := quarantine.ID{Type: reflect.TypeOf(object)}
	switch v := reflect.ValueOf(object); v.Kind() {
	case reflect.Pointer, reflect.Slice:
		// Objects without a size may all have one address.
		if v.Type().Elem().Size() > 0 && (v.Kind() == reflect.Pointer || v.Cap() > 0) {
			id.Addr = v.UnsafePointer()
		}
	case reflect.Map, reflect.Chan:
		id.Addr = v.UnsafePointer()
	}
	return id
}

// twice returns the message for a call that repeats the one that made the seal first.
func twice(first *quarantine.Seal, what, call string) string {
	var second trace.Stack
	second.Record()
	return fmt.Sprintf("recycler: %s twice\n\nfirst %s:\n%v\nsecond %[2]s:\n%[4]v", what, call, first.Stack(), &second)
}

func putTwice(first *quarantine.Seal, id quarantine.ID) string {
	return twice(first, id.String()+" was put", "put")
}

// mustBeOut panics if object is in a pool. It records nothing, so object may yet be dropped.
//
//go:noinline
func mustBeOut[T any](object T) {
	id := identify(object)
	if first := quarantine.Find(id); first != nil {
		panic(putTwice(first, id))
	}
}

// seal records the Put of object, or panics if it is in a pool.
func seal[T any](object T) *quarantine.Seal { return sealAs(identify(object), object) }

func sealAs(id quarantine.ID, object any) *quarantine.Seal {
	// Looking first keeps a second Put from reading the object, which would be a race.
	s, ok := quarantine.Find(id), false
	if s == nil {
		s, ok = quarantine.New(id, "Put", ownedMemory(object)...)
	}
	if !ok {
		panic(putTwice(s, id))
	}
	return s
}

// unadmitted holds the seals of the objects that Recyclers drop. In their own pools, a Get
// that passed one over would come after its Recycle, for the race detector.
var unadmitted idle.Store[struct{}]

func holdBack(s *quarantine.Seal) {
	unadmitted.Put(struct{}{}, nil, func(struct{}) *quarantine.Seal { return s })
	unadmitted.EvictRipe()
}

//go:noinline
func unseal[T any](object T) { quarantine.Find(identify(object)).Cancel() }
