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
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		if q.emitters.Empty() && q.TryEmit(v) {
			return nil
		}
		admitted := q.emitters.Wait(ctx, 1, q.judgeEmitter) == waitlist.Admit
		if admitted && q.queue.PushReserved(v) {
			q.signal()
			return nil
		}
		if q.queue.Sealed() {
			q.signal()
			return ErrClosed
		}
		q.resume()
	}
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
			q.resume()
		}
	}
}

// resume finds a new drainer for a queue that a panic left without one.
func (q *Queue[T]) resume() {
	if q.abandoned.Swap(false) {
		q.signal()
	}
}

func (q *Queue[T]) judgeEmitter(int) waitlist.Verdict {
	switch {
	case q.queue.Sealed():
		return waitlist.Dismiss
	case q.queue.Reserve():
		return waitlist.Admit
	case q.abandoned.Load():
		return waitlist.Dismiss
	}
	return waitlist.Hold
}

func (q *Queue[T]) judgeCloser(int) waitlist.Verdict {
	switch {
	case q.finished.Load():
		return waitlist.Admit
	case q.abandoned.Load():
		return waitlist.Dismiss
	}
	return waitlist.Hold
}
