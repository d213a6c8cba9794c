package refbuf

import (
	"fmt"
	"math/bits"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/arena"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/sizeclass"
	"github.com/fastlocal-go/fastlocal/internal/slots"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// An account follows one piece of storage, and outlives it. Keeping the counts
// here, and not with a goroutine or a P, means that no two cores write to one
// counter, and that none is lost with a revoked cache. It fills a cache line.
type account struct {
	// steps counts acquisitions and returns, so it is odd while the storage is in
	// use. Only the storage's one holder writes it. Being first aligns it.
	steps uint64

	capacity quiet.Int64 // what a use is charged: size, unless the budget had less
	exposed  quiet.Bool  // the user was given a slice of block

	// Guarded by the ledger's lock.
	seen  uint32 // steps at the last trim
	index int    // in the ledger's accounts

	// Immutable.
	size  int
	books *ledger
	block arena.Block // zero on the Go heap
}

func (a *account) step() {
	// An atomic add would cost a third of a buffer's whole life. The one other
	// party only reads, and a racing read of one machine word yields a value that
	// was written, which is all that statistics need.
	if bits.UintSize < 64 || rt.Race && !quiet.Hidden {
		atomic.AddUint64(&a.steps, 1)
	} else {
		quiet.Store(&a.steps, a.steps+1)
	}
}

func (a *account) readSteps() uint64 { return atomic.LoadUint64(&a.steps) }

// A ledger holds an Allocator's accounts. Clean-ups refer to it, and so it is apart
// from the Allocator, which may be in one struct with a forgotten buffer.
//
// All writes to it and to the accounts are hidden from the race detector, so reads need not be.
type ledger struct {
	budget   budget
	arena    arena.Arena
	cached   atomic.Int64 // the room in private caches and magazines
	trimming atomic.Bool  // a trim is due

	// pools mirror the Allocator's for trim, since the user may overwrite that while a timer runs.
	pools atomic.Pointer[[sizeclass.Count]tiers.Pool[*storage]]

	mu       quiet.Mutex
	accounts []*account
	closed   Stats // what the closed accounts left
}

func (l *ledger) open(size, capacity int, block arena.Block) *account {
	slots.PaceCleanups() // those of forgotten buffers may be piling up
	a := new(account)
	a.capacity.Store(int64(capacity))
	quiet.Store(&a.size, size)
	quiet.Store(&a.books, l)
	quiet.Store(&a.block, block)

	l.mu.Lock()
	defer l.mu.Unlock()
	quiet.Store(&a.index, len(l.accounts))
	quiet.Store(&l.accounts, quiet.Append(l.accounts, a))
	return a
}

// remove adds a to the closed accounts.
func (l *ledger) remove(a *account, lost bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	accounts, i := l.accounts, a.index
	n := len(accounts) - 1
	moved := accounts[n]
	quiet.Store(&moved.index, i)
	quiet.Store(&accounts[i], moved)
	quiet.Store(&accounts[n], nil)
	if accounts = accounts[:n]; cap(accounts) > 4*n+16 {
		smaller := make([]*account, n, 2*n)
		quiet.Copy(smaller, accounts)
		accounts = smaller
	}
	quiet.Store(&l.accounts, accounts)

	closed := l.closed
	if closed.addUses(a) {
		closed.Abandoned++
	}
	if lost {
		closed.LostBytes += int64(a.size)
	}
	quiet.Store(&l.closed, closed)
}

// close frees storage that is neither in use nor in a pool.
func (a *account) close() {
	a.books.remove(a, false)
	a.free(false)
}

// collected runs when the storage has become unreachable, in use or idle.
func (a *account) collected() {
	l, lost := a.books, a.exposed.Load()
	if !lost {
		if a.readSteps()%2 == 1 {
			l.budget.reclaim(int(a.capacity.Load()))
		} else {
			l.budget.removeIdle(a.size)
		}
		a.free(true)
	}
	l.remove(a, lost)
}

// free gives the account's block to the arena. No caller could act on a failure, so that
// goes to the cleaner's panic handler, and the memory stays in Stats.BytesMapped. The handler
// gets a goroutine, since the caller's may hold a lock, or be the one that runs all cleanups.
func (a *account) free(collected bool) {
	if a.block == (arena.Block{}) {
		return
	}
	if err := a.books.arena.Free(a.block); err != nil {
		go slots.Report(fmt.Errorf("refbuf: giving mapped memory back to the system: %w", err))
	}
	mapped.shrink(a.size, collected)
}
