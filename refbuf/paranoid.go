package refbuf

import (
	"reflect"

	"github.com/fastlocal-go/fastlocal/internal/idle"
	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/watch"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// held has the memory that was released at the paranoid level, until it is reusable or two
// collections have passed. Direct memory comes with its account, and heap memory with nil.
var held idle.Store[*account]

func closeHeld(a *account) {
	if a != nil {
		a.close()
	}
}

// quarantine frees s in such a way that stale slices of it are noticed. Heap memory is never
// reused, so they read as poison for as long as they exist.
func (s *storage) quarantine() {
	quarantine.Poison(s.memory)
	record := quarantine.New(watch.ID{Type: reflect.TypeFor[Buf]()}, "Release", s.memory)
	a := s.disown()
	if !s.direct {
		a.close()
		a = nil
	}
	held.Open(idle.Options[*account]{OnEvict: closeHeld})
	held.Put(a, nil, func(*account) *quarantine.Record { return record })
	held.EvictReusable()
}

// revealToDetector has heap memory stand in for direct memory, which the race detector
// does not watch, at the paranoid level. The block stays allocated, so the accounts are true.
func (s *storage) revealToDetector() {
	if rt.Race && s.direct && leak.CurrentLevel() == leak.Paranoid {
		s.memory, s.pool = make([]byte, len(s.memory)), nil
	}
}
