package gls

import (
	"sync"
	"sync/atomic"
)

// registry finds any goroutine's storage.
var registry sync.Map // of int64 to *storage

// A storage is the map of a goroutine that is in the registry.
type storage struct {
	goid   int64
	values atomic.Pointer[map[any]any] // nil once removed from the registry
}

func register(goid int64, values map[any]any) *storage {
	s := &storage{goid: goid}
	s.values.Store(&values)
	retire(registry.Swap(goid, s))
	return s
}

func unregister(goid int64) { retire(registry.LoadAndDelete(goid)) }

// retire sends the owner of a replaced storage back to the registry.
func retire(replaced any, ok bool) {
	if ok {
		replaced.(*storage).values.Store(nil)
	}
}

func lookup(goid int64) (*storage, map[any]any) {
	for {
		found, ok := registry.Load(goid)
		if !ok {
			return nil, nil
		}
		s := found.(*storage)
		if values := s.values.Load(); values != nil {
			return s, *values
		}
		// It was replaced just now, so the next look finds its successor or nothing.
	}
}
