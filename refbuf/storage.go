package refbuf

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/arena"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// A storage is a piece of memory, shared by a buffer and its views. The methods that views
// call accept nil, which stands for memory that the user owns.
type storage struct {
	state state // for the buffer that acquires it, which saves a second pool

	// Invariant: extra is the number of shares less one, and zero in a pool. Only
	// the holder of a share adds another. So a holder that reads zero is alone, and
	// need not write.
	extra atomic.Int64

	// lent is no less than the end of what views can see, if the memory is large.
	lent atomic.Int64

	origin
	cleanup runtime.Cleanup // closes the account
}

// An origin is the part of a storage that does not change while it is in use.
type origin struct {
	memory   []byte
	from     *Allocator
	pool     *tiers.Pool[*storage] // nil if unpooled
	account  *account
	direct   bool
	budgeted bool
}

func (a *Allocator) newStorage(size, capacity int, pool *tiers.Pool[*storage]) (*storage, error) {
	o := origin{from: a, pool: pool, direct: a.direct(), budgeted: a.MaxBytesInUse > 0}
	var block arena.Block
	if o.direct {
		var err error
		if block, o.memory, err = a.books().arena.Alloc(size); err != nil {
			return nil, fmt.Errorf("refbuf: %w", err)
		}
		mapped.grow(size)
	} else {
		o.memory = make([]byte, size)
	}
	o.account = a.books().open(size, capacity, block)
	return o.storage(), nil
}

// storage returns a storage that any goroutine may take from a pool, also in the race detector's eyes.
//
//go:norace
func (o origin) storage() *storage {
	s := &storage{origin: o}
	s.state.store, s.cleanup = s, runtime.AddCleanup(s, (*account).collected, o.account)
	return s
}

// renewed returns a storage that takes over the account of s, with heap memory that nobody has used.
//
// Nothing is promised between one goroutine's Release and another's Get, so an edge between
// them would hide races. Without one, reusing the memory would look like a race itself.
// The detector does not watch direct memory.
func (s *storage) renewed() *storage {
	o := s.origin
	if s.disown(); !o.direct {
		o.memory = make([]byte, len(o.memory))
	}
	return o.storage()
}

// claim starts a use of s, which has come from a pool or is new.
func (s *storage) claim() *storage {
	if rt.Race {
		s.revealToDetector()
	}
	s.account.step()
	return s
}

// disown stops s's clean-up, and returns the account for the caller to close or pass on.
func (s *storage) disown() *account {
	s.cleanup.Stop()
	return s.account
}

// capacity returns how much of the memory the budget has been charged for.
func (s *storage) capacity() int { return int(s.account.capacity.Load()) }

// stretch raises the capacity to at least n, within the memory, if the budget allows.
func (s *storage) stretch(n int) bool {
	have := s.capacity()
	if n <= have {
		return true
	}
	more, ok := s.from.books().budget.charge(n-have, len(s.memory)-have, 0)
	s.account.capacity.Add(int64(more))
	return ok
}

// share adds a share, and returns s.
func (s *storage) share() *storage {
	if s != nil {
		s.extra.Add(1)
	}
	return s
}

// alone reports whether the caller holds the only share.
func (s *storage) alone() bool { return s.extra.Load() == 0 }

// holds reports whether p is inside s. It only compares the addresses.
func (s *storage) holds(p *byte) bool {
	return s != nil && uintptr(unsafe.Pointer(p))-uintptr(unsafe.Pointer(unsafe.SliceData(s.memory))) < uintptr(len(s.memory))
}

// expose returns p, a slice of s that is about to be given to the user.
func (s *storage) expose(p []byte) []byte {
	if s != nil && s.direct {
		s.markExposed()
	}
	return p
}

func (s *storage) markExposed() {
	if !s.account.exposed.Load() {
		s.account.exposed.Store(true)
	}
	runtime.KeepAlive(s) // the clean-up must not look before the mark is set
}

// drop gives up a share. The last one returns s to its pool, or frees it.
func (s *storage) drop() {
	if s == nil {
		return
	}
	if !s.alone() {
		if s.extra.Add(-1) >= 0 {
			return
		}
		s.extra.Store(0)
	}
	if s.account.exposed.Load() {
		s.account.exposed.Store(false)
	}
	s.account.step()
	if (s.budgeted || s.pool == nil || leak.CurrentLevel() == leak.Paranoid) && !s.keep() {
		return
	}
	s.pool.PushOr(func() rt.Quick { return rt.QuickID() }, s, func() { s.pool.GiveOr(s, func() { s.put() }) }) //nolint:gocritic // only a literal is inlined
}

// keep settles with the budget, and reports whether s is to be pooled. If not, it frees s.
func (s *storage) keep() bool {
	budget := &s.from.books().budget
	budget.refund(s.capacity())
	switch {
	case leak.CurrentLevel() == leak.Paranoid:
		s.quarantine()
	case s.pool != nil && budget.addIdle(len(s.memory)):
		return true
	default:
		s.disown().close()
	}
	return false
}

func (s *storage) put() {
	o, idle := s.origin, s // s is another's after the Put
	if tiers.Locked {
		idle = s.renewed()
	}
	o.pool.Put(idle, o.from.fillPolicy(new(tiers.Policy), len(o.memory)))
	if o.direct {
		o.from.books().pooled(o.pool, len(o.memory))
	}
}
