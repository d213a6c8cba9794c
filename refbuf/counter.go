package refbuf

import (
	"math"

	"github.com/fastlocal-go/fastlocal/internal/step"
)

const (
	opRetain  = "retain"
	opRelease = "release"

	maxCount = math.MaxInt32
	maxRaw   = 2 * (maxCount - 1)
	released = 1
)

// A Counter is a reference count to embed in a type. The zero value holds one
// reference. Once released it stays released, so do not reset or reuse one.
//
// It is safe for concurrent use, and all that holders did before their Release
// happens before the last Release returns. Misuse panics with a [*CountError].
type Counter struct {
	// Invariant: raw is twice the references beyond the first while there are any,
	// and odd once there are none. Only the last release makes it odd, by
	// compare-and-swap, and retaining adds an even number. So a retain that comes
	// too late cannot make the object look alive, and needs no undoing.
	raw step.Int64
}

// count decodes a raw value. A retain that overflows shows for a moment.
func count(raw int64) int {
	if raw&released != 0 {
		return 0
	}
	return int(min(raw, maxRaw)/2 + 1)
}

// RefCount returns the number of references, or zero after the last Release.
// A caller that holds the only one may write in place: all earlier calls of Release
// happen before a RefCount that returns 1 or 0.
func (c *Counter) RefCount() int {
	return count(c.raw.Load())
}

// Retain adds a reference.
func (c *Counter) Retain() {
	if raw := c.raw.Add(2); !plausible(raw) {
		panic(c.refuse(raw))
	}
}

// plausible reports whether raw is even and at most maxRaw.
func plausible(raw int64) bool { return raw&released == 0 && raw <= maxRaw }

// refuse handles a Retain whose add returned a raw value that is not plausible.
func (c *Counter) refuse(raw int64) *CountError {
	if raw&released == 0 {
		c.raw.Add(-2)
	}
	return &CountError{Op: opRetain, Count: count(raw), Step: 1}
}

// RetainN adds n references.
func (c *Counter) RetainN(n int) {
	if held, ok := c.retain(n); !ok {
		panic(&CountError{Op: opRetain, Count: held, Step: n})
	}
}

// TryRetain adds a reference, unless the last one has been released.
func (c *Counter) TryRetain() bool {
	held, ok := c.retain(1)
	if !ok && held != 0 {
		panic(&CountError{Op: opRetain, Count: held, Step: 1})
	}
	return ok
}

// retain checks before it adds, so that no other goroutine sees a refused step.
func (c *Counter) retain(n int) (held int, ok bool) {
	for {
		raw := c.raw.Load()
		if held = count(raw); held == 0 || n < 1 || n > maxCount-held {
			return held, false
		}
		if c.raw.CompareAndSwap(raw, raw+2*int64(n)) {
			return held, true
		}
	}
}

// Release drops a reference, and reports whether it was the last. If so, the
// caller frees the object.
func (c *Counter) Release() bool {
	if next := c.releaseOnce(); next >= 0 {
		return next == released
	}
	return c.ReleaseN(1)
}

// releaseOnce makes one try at dropping one reference. It returns the new raw value, or
// a negative one if ReleaseN must see to it.
func (c *Counter) releaseOnce() int64 {
	raw := c.raw.Load()
	next := raw - 2
	if raw == 0 {
		next = released
	}
	if raw&released == 0 && c.raw.CompareAndSwap(raw, next) {
		return next
	}
	return -1
}

// ReleaseN drops n references, and reports whether they were the last.
func (c *Counter) ReleaseN(n int) bool {
	last, err := c.release(n)
	if err != nil {
		panic(err)
	}
	return last
}

func (c *Counter) release(n int) (last bool, err *CountError) {
	for {
		raw := c.raw.Load()
		held := count(raw)
		if n < 1 || n > held {
			return false, &CountError{Op: opRelease, Count: held, Step: n}
		}
		next := raw - 2*int64(n)
		if next < 0 {
			next = released
		}
		if c.raw.CompareAndSwap(raw, next) {
			return next == released, nil
		}
	}
}
