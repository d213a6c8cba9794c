package refbuf

import (
	"fmt"

	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// A Composite joins buffers without copying, and writes them to a connection with
// one vectored write. It is counted as a [Buf] is. Only its counting methods, Len,
// ReadAt and AppendViews are safe for concurrent use.
//
// Offsets count from the first byte added, and never shift. Parts that have been
// read stay addressable until Compact or the next Add.
type Composite struct {
	refs    refs
	parts   []part // in order, and none empty
	next    int    // the index of the first part that ends after reader
	dropped int    // the parts that were cut from the front of the array behind parts
	lent    bool   // a writer has slices of the parts
	made    bool   // by NewComposite, and not yet released

	start, reader, end int64 // start <= reader <= end, and the parts span start to end
	max                int
}

// A part holds one share of its storage.
type part struct {
	data    []byte
	store   *storage
	end     int64 // the offset after its last byte
	wrapped int   // as in a Buf
}

// NewComposite returns an empty Composite with one reference.
func NewComposite() *Composite {
	c := new(Composite)
	c.refs.tracker, c.made, c.max = leak.Track("refbuf.Composite"), true, maxCapacity
	return c
}

// Touch records a hint for the leak detector's report, at level Advanced or above.
func (c *Composite) Touch(hint string) {
	if !c.made {
		panic(c.refs.unusable("Composite", "NewComposite"))
	}
	c.refs.tracker.Touch(hint)
}

// Add appends the unread bytes of each buffer, and moves none of their cursors.
//
// It takes over one reference to each, whatever happens. If one is refused, none is
// added and all are released. To go on using a buffer, pass b.Retain().
func (c *Composite) Add(bufs ...*Buf) error {
	added := false
	defer func() {
		for _, b := range bufs {
			if added || b != nil && b.RefCount() > 0 { // a bad part has been reported
				b.Release()
			}
		}
	}()
	c.Touch("")
	total := c.end - c.reader
	for i, b := range bufs {
		if b == nil {
			return fmt.Errorf("refbuf: part %d is nil", i)
		}
		total += int64(b.Len())
	}
	if total > int64(c.max) {
		return fmt.Errorf("%w: %d bytes in a composite, with a maximum of %d", ErrTooLarge, total, c.max)
	}
	c.Compact()
	for _, b := range bufs {
		if p := b.state.unread(); len(p) > 0 {
			c.end += int64(len(p))
			if len(c.parts) == cap(c.parts) {
				c.resize()
			}
			c.parts = append(c.parts, part{p, b.state.lend(len(p)), c.end, b.state.wrapped})
		}
	}
	added = true
	return nil
}

// Len returns the number of unread bytes.
func (c *Composite) Len() int {
	c.Touch("")
	return int(c.end - c.reader)
}

// SetMaxLen sets the most unread bytes that Add accepts: at first 2 GiB less one.
func (c *Composite) SetMaxLen(n int) error {
	if have := c.Len(); n < have || n > maxCapacity {
		return fmt.Errorf("%w: maximum length is %d, not between %d and %d", ErrRange, n, have, maxCapacity)
	}
	c.max = n
	return nil
}

// from returns the bytes of p at and after off, which is before its end.
func (p part) from(off int64) []byte { return p.data[max(int64(len(p.data))-(p.end-off), 0):] }

// mustNotBeLent precedes each change to the parts.
func (c *Composite) mustNotBeLent() {
	if c.lent {
		panic(errSelf)
	}
}

// keep releases all parts but those from index i up to j.
func (c *Composite) keep(i, j int) {
	for _, gone := range [...][]part{c.parts[:i], c.parts[j:]} {
		for _, p := range gone {
			p.store.drop()
		}
		clear(gone)
	}
	c.parts, c.next, c.dropped = c.parts[i:j], c.next-i, c.dropped+i
	if c.dropped+cap(c.parts) > 4*len(c.parts)+8*minParts {
		c.resize()
	}
}

// minParts is the least room for parts: a header, a body and a few more.
const minParts = 4

// resize moves the parts to an array with room for as many again.
func (c *Composite) resize() {
	c.parts, c.dropped = append(make([]part, 0, max(2*len(c.parts), minParts)), c.parts...), 0
}

// Compact discards the bytes that have been read, and releases the parts that
// held nothing else. Offsets stay.
func (c *Composite) Compact() {
	c.Touch("")
	c.mustNotBeLent()
	c.keep(c.next, len(c.parts))
	c.start = c.reader
}

// Truncate discards all but the first n unread bytes.
func (c *Composite) Truncate(n int) error {
	if err := checkLength("length", n, c.Len()); err != nil {
		return err
	}
	c.mustNotBeLent()
	c.end = c.reader + int64(n)
	i := len(c.parts)
	for i > c.next && c.parts[i-1].end > c.end {
		p := &c.parts[i-1]
		if kept := len(p.data) - len(p.from(c.end)); kept > 0 {
			p.data, p.end = p.data[:kept:kept], c.end
			break
		}
		i--
	}
	c.keep(0, i)
	c.skip(0)
	return nil
}

// Retain adds a reference, and returns c.
func (c *Composite) Retain() *Composite {
	c.refs.retainN(1)
	return c
}

// TryRetain adds a reference, unless the last one has been released.
func (c *Composite) TryRetain() bool { return c.refs.tryRetain() }

// Release drops a reference, and reports whether it was the last. That one
// releases the parts.
func (c *Composite) Release() bool {
	last := c.refs.release(1)
	if last {
		c.made = false
		c.freeIfDone()
	}
	return last
}

// freeIfDone releases the parts once neither a reference nor a writer needs them.
func (c *Composite) freeIfDone() {
	if !c.made && !c.lent {
		for _, p := range c.parts {
			p.store.drop()
		}
		c.parts = nil
	}
}

// RefCount returns the number of references.
func (c *Composite) RefCount() int { return c.refs.counter.RefCount() }
