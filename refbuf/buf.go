package refbuf

import (
	"fmt"
	"math"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// maxCapacity is the most that any buffer holds. It is the same on all platforms.
const maxCapacity = math.MaxInt32

// A Buf is a reference-counted byte buffer with a reader and a writer cursor.
//
// Offsets, as in ReadAt, count from the first byte written since Get or Reset, and
// never shift. Bytes that have been read stay addressable until Compact, or until
// a write needs their room and no Mark protects them. A buffer that has grown past
// 32 KiB shrinks again, and drops them too, at a write that finds it mostly empty.
//
// The counting methods are safe for concurrent use. So are those that move no
// cursor and write nothing, such as Bytes, ReadAt and Slice, while nobody writes.
// To let several goroutines read in sequence, give each a view.
type Buf struct {
	// A Buf is only a handle, and is never reused. So a stale one cannot reach
	// the next owner of its memory.
	refs  refs
	state *state // nil after the last Release
}

// state is the part of a buffer that is recycled.
//
// Invariant: 0 <= mark <= reader <= len(data) <= cap(data) <= max, but for an
// absent mark. Beyond len(data) and reserved, data may hold another user's bytes.
//
// Memory outside the Go heap is freed when store becomes unreachable, so each
// access to data is followed by a use of the state, if only a runtime.KeepAlive.
type state struct {
	data  []byte   // ends at the writer; writes within its cap take the fast path
	store *storage // holds data, and one share is ours; nil for wrapped memory
	cursors

	// These stay with the state from one buffer to the next.
	handles handles
	sampler leak.Sampler
}

type cursors struct {
	base     int64 // the offset of data[0]
	reader   int
	mark     int // noMark if there is none
	reserved int // the end of the bytes that Reserve has cleared
	max      int
	wrapped  int // the capacity of the slice that was given to Wrap, if data is in it
	readOnly bool

	// These matter only in the state that is part of its storage.
	fenced    bool  // views may see the memory after data
	compacted int32 // the low bits of the write offset when Compact last copied
	start     int   // where data starts in the memory
	usage     usage
}

const noMark = -1

// open starts a buffer's life on s, and returns its handle: if lone, not one from a slab.
func (s *state) open(data []byte, lone bool) *Buf {
	return rt.Inline(func() *Buf {
		s.cursors = cursors{} // alone, or the compiler builds it on the stack
		s.data, s.mark, s.max = data, noMark, maxCapacity
		if t := s.sampler.Track("refbuf.Buf"); t != nil || lone {
			return s.loneHandle(t)
		}
		return s.handle()
	})
}

// live returns b's state, or panics if b has been released.
func (b *Buf) live() *state {
	if b.state == nil || b.refs.tracker != nil {
		b.Touch("")
	}
	return b.state
}

// Touch records a hint for the leak detector's report, at level Advanced or above.
//
//go:noinline
func (b *Buf) Touch(hint string) {
	if b.state == nil {
		panic(b.refs.unusable("Buf", "Get or Wrap"))
	}
	b.refs.tracker.Touch(hint)
}

// Retain adds a reference, and returns b. All holders share b's cursors; for a reader of
// its own, use ReadOnly or Slice.
func (b *Buf) Retain() *Buf {
	rt.InlineDo(func() {
		if raw := b.refs.counter.raw.Add(2); !plausible(raw) || b.refs.tracker != nil {
			b.refs.retainSlow(raw)
		}
	})
	return b
}

// RetainN adds n references, and returns b.
func (b *Buf) RetainN(n int) *Buf {
	b.refs.retainN(n)
	return b
}

// TryRetain adds a reference, unless the last one has been released.
func (b *Buf) TryRetain() bool { return b.refs.tryRetain() }

// Release drops a reference, and reports whether it was the last. The memory goes
// back to its pool then, or when the last view of it is released.
func (b *Buf) Release() bool {
	return rt.Inline(func() bool {
		if b.refs.tracker == nil {
			if next := b.refs.counter.releaseOnce(); next == released {
				b.close()
				return true
			} else if next >= 0 {
				return false
			}
		}
		return b.ReleaseN(1)
	})
}

// ReleaseN drops n references, and reports whether they were the last.
func (b *Buf) ReleaseN(n int) bool {
	last := b.refs.release(n)
	if last {
		b.close()
	}
	return last
}

func (b *Buf) close() {
	s := b.state
	if b.state = nil; s != nil {
		s.close()
	}
}

// RefCount returns the number of references to b. Those to its views are their own.
func (b *Buf) RefCount() int { return b.refs.counter.RefCount() }

// Len returns the number of unread bytes.
func (b *Buf) Len() int { return len(b.live().unread()) }

// Cap returns how many bytes, read or unread, b can hold before it must grow.
func (b *Buf) Cap() int { return b.live().capacity() }

// MaxCap returns the capacity beyond which b does not grow: at first 2 GiB less one.
func (b *Buf) MaxCap() int { return b.live().max }

// SetMaxCap sets that limit. It must be at least the bytes that b holds now, read
// or unread.
func (b *Buf) SetMaxCap(n int) error {
	s := b.live()
	if n < len(s.data) || n > maxCapacity {
		return fmt.Errorf("%w: maximum capacity is %d, not between %d and %d", ErrRange, n, len(s.data), maxCapacity)
	}
	s.max, s.reserved = n, min(s.reserved, n)
	s.data = s.data[:len(s.data):min(cap(s.data), n)]
	return nil
}

// ReadOffset returns the offset of the next byte to read.
func (b *Buf) ReadOffset() int64 { return b.live().readOffset() }

func (s *state) readOffset() int64 { return s.base + int64(s.reader) }

// WriteOffset returns the offset of the next byte to write.
func (b *Buf) WriteOffset() int64 { return b.live().writeOffset() }

func (s *state) writeOffset() int64 { return s.base + int64(len(s.data)) }

// String describes b, without its contents. It also works after the last Release,
// though not during it.
func (b *Buf) String() string {
	if b == nil {
		return "<nil>"
	}
	s := b.state
	if s == nil {
		return "refbuf.Buf(released)"
	}
	return fmt.Sprintf("refbuf.Buf(len %d, cap %d, refs %d)", len(s.unread()), s.capacity(), b.RefCount())
}

func (s *state) unread() []byte { return s.data[s.reader:len(s.data):len(s.data)] }

// index returns where in data the n bytes at off are.
func (s *state) index(off int64, n int) (int, error) {
	if end := s.writeOffset(); off < s.base || off > end-int64(n) {
		return 0, fmt.Errorf("%w: %d bytes at offset %d, in a buffer that holds %d to %d", ErrRange, n, off, s.base, end)
	}
	return int(off - s.base), nil
}
