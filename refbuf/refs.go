package refbuf

import (
	"fmt"

	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// refs is a Counter whose object the leak detector may be tracking.
type refs struct {
	counter Counter
	tracker *leak.Tracker // immutable; nil for most objects
}

// retainSlow completes a Retain whose add returned raw.
func (r *refs) retainSlow(raw int64) {
	if !plausible(raw) {
		r.fail(r.counter.refuse(raw))
	}
	r.tracker.Touch("Retain")
}

func (r *refs) retainN(n int) {
	if held, ok := r.counter.retain(n); !ok {
		r.fail(&CountError{Op: opRetain, Count: held, Step: n})
	}
	r.tracker.Touch("Retain")
}

func (r *refs) tryRetain() bool {
	ok := r.counter.TryRetain()
	if ok {
		r.tracker.Touch("Retain")
	}
	return ok
}

func (r *refs) release(n int) bool {
	last, err := r.counter.release(n)
	switch {
	case err != nil:
		r.fail(err)
	case last:
		r.tracker.Close()
	default:
		r.tracker.Touch("Release")
	}
	return last
}

func (r *refs) fail(err *CountError) {
	err.earlier = r.tracker.ClosedAt()
	panic(err)
}

// unusable returns the panic value for an object that has no contents.
func (r *refs) unusable(kind, maker string) error {
	if r.counter.RefCount() > 0 {
		return fmt.Errorf("refbuf: use of a %s that was not made by %s", kind, maker)
	}
	return fmt.Errorf("%w%s", ErrReleased, releasedAt(r.tracker.ClosedAt()))
}
