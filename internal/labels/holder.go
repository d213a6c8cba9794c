package labels

import (
	"context"
	"reflect"
	"runtime/pprof"
	"time"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A holder is a context that has a goroutine's label set, for package pprof alone.
type holder struct{ set unsafe.Pointer }

func (holder) Deadline() (time.Time, bool) { return time.Time{}, false }
func (holder) Done() <-chan struct{}       { return nil }
func (holder) Err() error                  { return nil }

// Value returns the set under pprof's own type. The proof has shown that this is a pointer
// type, and that the runtime keeps that very pointer.
func (h holder) Value(any) any {
	value := sample
	words(&value).data = h.set
	return value
}

type interfaceWords struct{ _, data unsafe.Pointer }

func words(v *any) *interfaceWords { return (*interfaceWords)(unsafe.Pointer(v)) }

// Written once, under mu.
var (
	sample        any // a label set, as pprof keeps it in a context
	tried, proved bool
)

// readable reports whether a holder works.
func readable() bool {
	mu.Lock()
	defer mu.Unlock()
	if !tried {
		quiet.Store(&tried, true)
		quiet.Store(&proved, prove())
	}
	return proved
}

// A spy is a context that notes what it is asked for.
type spy struct {
	context.Context
	answer any
}

func (s *spy) Value(key any) any {
	s.answer = s.Context.Value(key)
	return s.answer
}

// prove gives the caller a label for a moment, and reads it back through a holder.
func prove() bool {
	defer rt.SetLabels(rt.Labels())
	s := &spy{Context: pprof.WithLabels(context.Background(), pprof.Labels("fastlocal", "proof"))}
	pprof.SetGoroutineLabels(s)
	if v := reflect.ValueOf(s.answer); v.Kind() != reflect.Pointer || v.UnsafePointer() != rt.Labels() || rt.Sabotaged("labels") {
		return false
	}
	quiet.Store(&sample, s.answer)
	value, _ := pprof.Label(holder{rt.Labels()}, "fastlocal")
	return value == "proof"
}
