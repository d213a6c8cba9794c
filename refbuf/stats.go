package refbuf

import (
	"fmt"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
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

// A ledger holds an Allocator's accounts. Clean-ups refer to it, and so it is apart
// from the Allocator, which may be in one struct with a forgotten buffer.
type ledger struct {
	budget int64        // immutable; zero for none
	inUse  atomic.Int64 // counted only with a budget
	cached atomic.Int64 // the room in private caches

	mu       sync.Mutex
	accounts map[*account]struct{}
	closed   Stats // what the closed accounts left
}

func (l *ledger) charge(size int, withinBudget bool) error {
	switch {
	case l.budget == 0:
	case !withinBudget:
		l.inUse.Add(int64(size))
	case !tiers.Charge(&l.inUse, int64(size), l.budget):
		return fmt.Errorf("%w: %d bytes wanted, with %d of %d in use", ErrBudget, size, l.inUse.Load(), l.budget)
	}
	return nil
}

func (l *ledger) refund(size int) {
	if l.budget > 0 {
		l.inUse.Add(-int64(size))
	}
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

// close runs when storage is freed or has become unreachable.
func (l *ledger) close(account *account) {
	l.mu.Lock()
	if delete(l.accounts, account); len(l.accounts) == 0 {
		l.accounts = nil // a map never shrinks
	}
	abandoned, lost := l.closed.addUses(account), account.exposed.Load()
	if abandoned {
		l.closed.Abandoned++
	}
	if lost {
		l.closed.LostBytes += int64(account.size)
		l.closed.BytesMapped += int64(account.size)
	} else if abandoned {
		l.refund(account.size)
	}
	l.mu.Unlock()
	if account.mapping != nil && !lost {
		unmapMemory(account.mapping)
	}
}

// Stats returns the allocator's statistics. It takes time in proportion to the
// number of buffers, and is exact when none is being got or released.
func (a *Allocator) Stats() Stats {
	l := a.books()
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.closed
	s.BytesCached = l.cached.Load()
	for account := range l.accounts {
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
