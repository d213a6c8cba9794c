package recycler

import (
	"cmp"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"strconv"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/internal/trace"
)

const checkVariable = "FASTLOCAL_POOL_CHECK"

var checking atomic.Bool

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
// on if the environment has FASTLOCAL_POOL_CHECK=1.
//
// In check mode, Put on a [Pool] or a [Typed] panics if the pointer, slice, map or
// channel has been put, in any pool, and not got since. The message has the stacks
// of both calls. It costs a stack trace, a global lock and the private caches,
// so it is for tests.
func SetCheck(on bool) (previous bool) {
	if on {
		defer tiers.RevokeAll()
	}
	puts.Lock()
	defer puts.Unlock()
	if previous = checking.Swap(on); previous != on {
		puts.recent, puts.older = nil, nil // Gets went unrecorded, or will
	}
	return previous
}

// An identity tells objects apart. The type separates a struct from its first
// field. The pointer is never followed; it keeps the address from being reused.
type identity struct {
	typ  reflect.Type
	addr unsafe.Pointer
}

func identify(object any) (id identity, ok bool) {
	switch v := reflect.ValueOf(object); v.Kind() {
	case reflect.Pointer, reflect.Slice:
		// Objects without a size may all have one address.
		if v.Type().Elem().Size() == 0 || v.Kind() == reflect.Slice && v.Cap() == 0 {
			return id, false
		}
		fallthrough
	case reflect.Map, reflect.Chan:
		return identity{v.Type(), v.UnsafePointer()}, !v.IsNil()
	default:
		return id, false
	}
}

// A putLog holds the place of each Put whose object has not been got again.
// It ages as the pools do.
type putLog struct {
	sync.Mutex
	recent, older map[identity]*trace.Stack
	enrolled      bool
}

var puts putLog

func (l *putLog) Age() bool {
	l.Lock()
	defer l.Unlock()
	l.recent, l.older = nil, l.recent
	l.enrolled = l.older != nil
	return l.enrolled
}

// mustBeOut panics if id has been put and not got since. The caller holds the lock.
func (l *putLog) mustBeOut(id identity) {
	if first := cmp.Or(l.recent[id], l.older[id]); first != nil {
		var second trace.Stack
		second.Record()
		panic(fmt.Sprintf("recycler: %v %p was put twice\n\nfirst put:\n%v\nsecond put:\n%v", id.typ, id.addr, first, &second))
	}
}

// checkOut is checkPut for an object that may yet be dropped, so it records nothing.
//
//go:noinline
func checkOut[T any](object T) {
	if id, ok := identify(object); ok {
		puts.Lock()
		defer puts.Unlock()
		puts.mustBeOut(id)
	}
}

//go:noinline
func checkPut[T any](object T) {
	id, ok := identify(object)
	if !ok {
		return
	}
	here := new(trace.Stack)
	here.Record()

	puts.Lock()
	defer puts.Unlock()
	puts.mustBeOut(id)
	if puts.recent == nil {
		puts.recent = make(map[identity]*trace.Stack)
	}
	puts.recent[id] = here
	if !puts.enrolled {
		puts.enrolled = true
		tiers.Enrol(&puts)
	}
}

//go:noinline
func checkGet[T any](object T) {
	if id, ok := identify(object); ok {
		puts.Lock()
		defer puts.Unlock()
		delete(puts.recent, id)
		delete(puts.older, id)
	}
}
