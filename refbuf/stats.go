package refbuf

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// Stats describes an Allocator. A buffer and its views count as one.
type Stats struct {
	BuffersInUse int
	BytesInUse   int64 // their capacity
	BytesIdle    int64 // in the pools, or dropped and not yet collected
	BytesCached  int64 // the room in private caches, which MaxCachedBytes limits
	BytesMapped  int64 // outside the Go heap: in use, idle or lost

	Hits   uint64 // requests that a pool served
	Misses uint64 // requests that needed new memory

	Abandoned uint64 // buffers that became unreachable without their last Release
	LostBytes int64  // of those, direct memory that a slice may still reach
}

// An account follows one piece of storage, and outlives it. Keeping the counts
// here, and not with a goroutine or a P, means that no two cores write to one
// counter, and that none is lost with a revoked cache.
type account struct {
	// steps counts acquisitions and returns, so it is odd while the storage is in
	// use. Only the storage's one holder writes it. Being first aligns it.
	steps uint64

	size    int
	mapping []byte      // nil on the Go heap
	exposed atomic.Bool // the user was given a slice of mapping
	_       [16]byte    // fills a cache line
}

func (a *account) step() {
	// An atomic add would cost a third of a buffer's whole life. The one other
	// party only reads, and a racing read of one machine word yields a value that
	// was written, which is all that statistics need.
	if rt.Race || bits.UintSize < 64 {
		atomic.AddUint64(&a.steps, 1)
	} else {
		a.steps++
	}
}

// A ledger holds an Allocator's accounts.
type ledger struct {
	mu       sync.Mutex
	accounts map[*account]struct{}
	closed   Stats // what the closed accounts left
}

func (l *ledger) open(a *account) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.accounts == nil {
		l.accounts = make(map[*account]struct{})
	}
	l.accounts[a] = struct{}{}
}

// addUses counts a's acquisitions, and reports whether the last is still held.
func (s *Stats) addUses(a *account) (inUse bool) {
	steps := atomic.LoadUint64(&a.steps)
	s.Misses++
	s.Hits += (max(steps, 1) - 1) / 2
	return steps%2 == 1
}

// closeAccount runs when storage is freed or has become unreachable.
func (a *Allocator) closeAccount(account *account) {
	l := &a.ledger
	l.mu.Lock()
	if delete(l.accounts, account); len(l.accounts) == 0 {
		l.accounts = nil // a map never shrinks
	}
	if l.closed.addUses(account) {
		l.closed.Abandoned++
		a.refund(account.size)
	}
	lost := account.exposed.Load()
	if lost {
		l.closed.LostBytes += int64(account.size)
		l.closed.BytesMapped += int64(account.size)
	}
	l.mu.Unlock()
	if account.mapping != nil && !lost {
		unmapMemory(account.mapping)
	}
}

// Stats returns the allocator's statistics. It takes time in proportion to the
// number of buffers, and is exact when none is being got or released.
func (a *Allocator) Stats() Stats {
	a.ledger.mu.Lock()
	defer a.ledger.mu.Unlock()
	s := a.ledger.closed
	s.BytesCached = a.cached.Load()
	for account := range a.ledger.accounts {
		if s.addUses(account) {
			s.BuffersInUse++
			s.BytesInUse += int64(account.size)
		} else {
			s.BytesIdle += int64(account.size)
		}
		s.BytesMapped += int64(len(account.mapping))
	}
	return s
}

// ReadStats returns the statistics of the allocator that the function [Get] uses.
func ReadStats() Stats { return std.Stats() }
