package refbuf

import (
	"fmt"
	"runtime"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/arena"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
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
	// need not write. The race detector is shown an edge from each drop to such a holder.
	extra quiet.Int64

	// lent is no less than the end of what views can see, if the memory is large.
	lent quiet.Int64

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
	s := o.storage()
	s.state.last.record()
	return s, nil
}

func (o origin) storage() *storage {
	s := new(storage)
	s.origin, s.state.store = o, s
	s.cleanup = runtime.AddCleanup(s, (*account).collected, s.account)
	return s
}

// claim starts a use of s, which has come from a pool or is new.
func (s *storage) claim() *storage {
	if rt.Race {
		s = s.adopt()
		s.revealToDetector()
	}
	s.account.step()
	return s
}

// disown stops s's clean-up, and returns the account for the caller to close or pass on.
// The caller need not come after s's last user for the race detector.
func (s *storage) disown() *account {
	quiet.Load(&s.cleanup).Stop()
	return quiet.Load(&s.account)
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
func (s *storage) alone() bool {
	if s.extra.Load() != 0 {
		return false
	}
	if rt.Race { // a constant, which keeps the call out of the inliner's budget
		rt.RaceAcquire(&s.origin)
	}
	return true
}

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
		rt.RaceRelease(&s.origin)
		if s.extra.Add(-1) >= 0 {
			return
		}
		s.extra.Store(0)
		rt.RaceAcquire(&s.origin)
	}
	if s.account.exposed.Load() {
		s.account.exposed.Store(false)
	}
	s.account.step()
	if (s.budgeted || s.pool == nil || leak.CurrentLevel() == leak.Paranoid) && !s.keep() {
		return
	}
	s.state.last.record()
	if id := rt.QuickID(); !s.pool.Push(id, s) && !s.pool.TryPut(id, s) {
		s.put(id)
	}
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

func (s *storage) put(id rt.Quick) {
	a, direct := s.from, s.direct // s is another's after the Put
	s.pool.Put(id, s, a.fillPolicy(new(tiers.Policy), len(s.memory)))
	if direct {
		a.trimLater()
	}
}
