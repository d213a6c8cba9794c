package refbuf

import (
	"errors"
	"fmt"
)

// The causes of refused calls, for [errors.Is]. A refused call changes nothing.
// Methods that have no error result panic with the error, and all panic with
// ErrReleased.
var (
	ErrReleased = errors.New("refbuf: use after the last Release")
	ErrRange    = errors.New("refbuf: out of range")
	ErrTooLarge = errors.New("refbuf: too large")
	ErrReadOnly = errors.New("refbuf: buffer is read-only")
	ErrBudget   = errors.New("refbuf: allocator's budget is used up")
	ErrNoMark   = errors.New("refbuf: Rewind without a Mark")
)

// A CountError is the panic value for an illegal change of a reference count.
type CountError struct {
	Op    string // "retain" or "release"
	Count int    // the count, which the call left as it was
	Step  int    // by how much it was to change

	earlier string // the stack of the last release, if it was tracked
}

// Error names the count, the step and the cause.
func (e *CountError) Error() string {
	cause := "more than is held"
	switch {
	case e.Step < 1:
		cause = "the step must be at least 1"
	case e.Count == 0:
		cause = "already released"
	case e.Op == opRetain:
		cause = "the count would overflow"
	}
	return fmt.Sprintf("refbuf: %s by %d at a reference count of %d: %s%s", e.Op, e.Step, e.Count, cause, releasedAt(e.earlier))
}

// Is matches [ErrReleased] if the count was zero.
func (e *CountError) Is(target error) bool { return target == ErrReleased && e.Count == 0 }

func releasedAt(stack string) string {
	if stack == "" {
		return ""
	}
	return "\n\nthe last reference was released at:\n" + stack
}

// checkLength returns an error unless 0 <= n <= limit.
func checkLength(what string, n, limit int) error {
	if n < 0 || n > limit {
		return fmt.Errorf("%w: %s is %d, not between 0 and %d", ErrRange, what, n, limit)
	}
	return nil
}
