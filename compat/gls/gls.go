// Package gls has the API of github.com/modern-go/gls, so that changing the import
// is the whole migration. New code should use package ftl, which is typed and faster.
//
// The storage belongs to the goroutine: the scopes of package fthread neither hide
// nor inherit it.
package gls

import (
	"maps"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// own finds the caller's storage faster than the registry, and deletes it when the goroutine ends.
var own slots.Var[*storage]

func init() {
	own.Bind(slots.Options[*storage]{Release: func(s *storage) { DeleteGls(s.goid) }})
}

// GoID returns the calling goroutine's id, the one that tracebacks show.
func GoID() int64 { return int64(rt.ID()) }

// ResetGls makes values, and not a copy of it, the storage of any goroutine.
// A nil map disables the storage.
//
// Storage is deleted after its goroutine ends, provided that the goroutine itself
// called ResetGls, Get or Set for it. Otherwise it stays until DeleteGls.
func ResetGls(goid int64, values map[any]any) {
	if values == nil {
		DeleteGls(goid)
		return
	}
	s := register(goid, values)
	if goid == GoID() {
		adopt(s)
	}
}

// DeleteGls disables the storage of any goroutine.
func DeleteGls(goid int64) { unregister(goid) }

func adopt(s *storage) { own.Store(slots.Current().Lasting(), s, true) }

// GetGls returns the live map of any goroutine, or nil if its storage is disabled.
// The map has no lock.
func GetGls(goid int64) map[any]any {
	_, values := lookup(goid)
	return values
}

// IsGlsEnabled reports whether a goroutine has storage.
func IsGlsEnabled(goid int64) bool {
	s, _ := lookup(goid)
	return s != nil
}

// current returns the caller's map, or nil.
func current() map[any]any {
	return rt.InlineInner(func() map[any]any {
		k := own.Key()
		if slot := slots.Peek().PeekLasting().Home(k); slot.Holds(k) {
			if values := (*slots.Value[*storage](slot, k)).values.Load(); values != nil {
				return *values
			}
		}
		return currentSlow()
	})
}

func currentSlow() map[any]any {
	if s, ok := own.Load(slots.Find().PeekLasting()); ok {
		if values := s.values.Load(); values != nil {
			return *values
		}
	}
	s, values := lookup(GoID())
	if s != nil {
		adopt(s)
	}
	return values
}

// ordered returns v, and puts the use of the caller's map that it follows before the next, for the
// race detector. That takes each runtime cleanup for a new goroutine.
func ordered[T any](v T) T {
	if rt.Race {
		slots.Find()
	}
	return v
}

// Get returns the caller's value for key, or nil if it has none or no storage.
func Get(key any) any {
	return rt.Inline(func() any { return ordered(current()[key]) })
}

// Set stores a value for the caller. It panics if the caller has no storage.
func Set(key, value any) {
	values := current()
	if values == nil {
		panic("gls not enabled for this goroutine")
	}
	values[key] = value
	ordered(value)
}

// WithGls copies the caller's map now, through Copy() any for values that have that
// method. It returns a function that runs f with the copy as its storage. Each run
// gets a map of its own. When f ends, its goroutine has the storage that it had before, or none.
func WithGls(f func()) func() {
	values := make(map[any]any)
	for key, value := range current() {
		if c, ok := value.(interface{ Copy() any }); ok {
			value = c.Copy()
		}
		values[key] = value
	}
	return ordered(with(values, f))
}

// WithEmptyGls is WithGls with storage that starts empty.
func WithEmptyGls(f func()) func() { return with(map[any]any{}, f) }

func with(values map[any]any, f func()) func() {
	return func() {
		goid := GoID()
		defer ResetGls(goid, GetGls(goid))
		ResetGls(goid, maps.Clone(values))
		f()
	}
}
