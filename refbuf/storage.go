package refbuf

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// poison overwrites released memory at the paranoid level. It is invalid in UTF-8
// when repeated, and absurd as a length.
const poison = 0xDB

// A storage is a piece of memory, shared by a buffer and its views. Its methods
// accept nil, which stands for memory that the user owns.
type storage struct {
	state state // for the buffer that acquires it, which saves a second pool

	// Invariant: extra is the number of shares less one, and zero in a pool. Only
	// the holder of a share adds another. So a holder that reads zero is alone, and
	// need not write.
	extra atomic.Int64

	// Immutable.
	memory  []byte
	from    *Allocator
	books   *ledger
	pool    *tiers.Pool[*storage] // nil if unpooled
	account *account
	free    cleaner.Cleanable // closes the account
}

func (a *Allocator) newStorage(size int, pool *tiers.Pool[*storage]) (*storage, error) {
	s := &storage{from: a, books: a.books(), pool: pool, account: &account{size: size}}
	if a.Direct && canMap {
		var err error
		if s.memory, err = mapMemory(size); err != nil {
			return nil, fmt.Errorf("refbuf: mapping %d bytes: %w", size, err)
		}
		s.account.mapping = s.memory
	} else {
		s.memory = make([]byte, size)
	}
	s.state.store = s
	books, account := s.books, s.account // the function must not refer to s
	books.open(account)
	s.free = cleaner.Register(s, func() { books.close(account) })
	return s, nil
}

// share adds a share, and returns s.
func (s *storage) share() *storage {
	if s != nil {
		s.extra.Add(1)
	}
	return s
}

// holds reports whether p starts inside s. It only compares the addresses.
func (s *storage) holds(p []byte) bool {
	return s != nil && uintptr(unsafe.Pointer(unsafe.SliceData(p)))-uintptr(unsafe.Pointer(unsafe.SliceData(s.memory))) < uintptr(len(s.memory))
}

// expose returns p, a slice of s that is about to be given to the user.
func (s *storage) expose(p []byte) []byte {
	if s != nil && s.account.mapping != nil {
		s.markExposed()
	}
	return p
}

func (s *storage) markExposed() {
	if !s.account.exposed.Load() {
		s.account.exposed.Store(true)
	}
	runtime.KeepAlive(s) // the net must not look before the mark is set
}

// drop gives up a share. The last one returns s to its pool, or frees it.
func (s *storage) drop() {
	if s == nil {
		return
	}
	if s.extra.Load() != 0 {
		if s.extra.Add(-1) >= 0 {
			return
		}
		s.extra.Store(0)
	}
	if leak.CurrentLevel() == leak.Paranoid {
		s.poison()
	}
	if s.account.exposed.Load() {
		s.account.exposed.Store(false)
	}
	s.account.step()
	s.books.refund(len(s.memory))
	if s.pool == nil {
		s.free.Clean()
	} else if id := rt.QuickID(); !s.pool.Push(id, s) {
		s.pool.Put(id, s, new(s.from.policy(len(s.memory))))
	}
}

func (s *storage) poison() {
	if len(s.memory) > 0 {
		s.memory[0] = poison
	}
	for n := 1; n < len(s.memory); {
		n += copy(s.memory[n:], s.memory[:n])
	}
}
