package gls

import (
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// registry finds any goroutine's storage. Each use is hidden from the race detector,
// which sees none of the plain accesses inside package sync.
var registry sync.Map // of int64 to *storage

// A storage is the map of a goroutine that is in the registry.
type storage struct {
	goid   int64
	values quiet.Pointer[map[any]any] // nil once removed from the registry
	made   quiet.Edge                 // from ResetGls to whoever uses the map
}

func register(goid int64, values map[any]any) *storage {
	s := new(storage)
	quiet.Store(&s.goid, goid)
	s.values.Store(quiet.New(values))
	s.made.Release()
	quiet.Begin()
	defer quiet.End()
	retire(registry.Swap(goid, s))
	return s
}

func unregister(goid int64) {
	quiet.Begin()
	defer quiet.End()
	retire(registry.LoadAndDelete(goid))
}

// retire sends the owner of a replaced storage back to the registry.
func retire(replaced any, ok bool) {
	if ok {
		replaced.(*storage).values.Store(nil)
	}
}

func lookup(goid int64) (*storage, map[any]any) {
	quiet.Begin()
	defer quiet.End()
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
