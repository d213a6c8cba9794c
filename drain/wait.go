package drain

import (
	"context"
	"errors"

	"github.com/fastlocal-go/fastlocal/internal/waitlist"
)

// ErrClosed is the refusal of a value that comes after [Queue.Close].
var ErrClosed = errors.New("drain: the queue is closed")

// EmitContext is Emit, but first waits while as many values are waiting as [WithLimit]
// allows. Callers get room in the order in which they began to wait. If ctx ends first
// it returns ctx.Err(), and if the queue is closed [ErrClosed]. Then v stays with the
// caller.
//
// The context does not interrupt a caller that has become the drainer: see
// [WithMaxTurn]. The consumer must use Emit or TryEmit, since it would wait for itself.
func (q *Queue[T]) EmitContext(ctx context.Context, v T) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if q.emitters.Empty() && q.TryEmit(v) {
		return nil
	}
	pushed := false
	switch q.emitters.Wait(ctx, 1, q.judgeEmitter) {
	case waitlist.Hold:
		return ctx.Err()
	case waitlist.Admit:
		pushed = q.queue.PushReserved(v)
		q.admitted.Add(-1)
	case waitlist.Dismiss:
	}
	if q.signal(); !pushed {
		return ErrClosed
	}
	return nil
}

// Close refuses all later values, those of waiting EmitContext calls included, and waits
// until the earlier ones have been consumed and their last batch has ended. All of that
// happens before it returns nil. It may become the drainer, and may be called again.
//
// If ctx ends first it returns ctx.Err(). The queue stays closed then, and the values are
// still consumed. The consumer must not wait in Close, since it would wait for itself; it
// can pass a context that has ended.
func (q *Queue[T]) Close(ctx context.Context) error {
	// The fast path does not look for the seal, but each look at a sealed queue turns
	// it off, through leftover. So whoever seals the queue, or reports that it is
	// sealed, signals first.
	q.mustBeMade()
	q.closing.Store(true)
	q.queue.Seal()
	q.emitters.Serve(q.judgeEmitter)
	q.signal()
	for {
		switch q.closers.Wait(ctx, 0, q.judgeCloser) {
		case waitlist.Admit:
			return nil
		case waitlist.Hold:
			return ctx.Err()
		case waitlist.Dismiss:
			if q.abandoned.Swap(false) {
				q.signal()
			}
		}
	}
}

// judgeEmitter admits the first waiter when there is room, and also when a panic has left the
// queue full and nobody is about to drain it. That waiter adds its value beyond the limit, and
// then drains. So the others keep their places.
func (q *Queue[T]) judgeEmitter(int64) waitlist.Verdict {
	switch {
	case q.queue.Sealed():
		return waitlist.Dismiss
	case q.queue.Reserve():
	case q.abandoned.Load() && q.wip.Load() == 0 && q.admitted.Load() == 0 && q.abandoned.Swap(false):
		q.queue.Overbook()
	default:
		return waitlist.Hold
	}
	q.admitted.Add(1)
	return waitlist.Admit
}

func (q *Queue[T]) judgeCloser(int64) waitlist.Verdict {
	switch {
	case q.finished.Load():
		return waitlist.Admit
	case q.abandoned.Load():
		return waitlist.Dismiss
	}
	return waitlist.Hold
}
