package drain

import (
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/mpsc"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
	"github.com/fastlocal-go/fastlocal/internal/waitlist"
)

// firstRing is the base-2 logarithm of a new queue's room. It is small because
// programs make a queue for each connection.
const firstRing = 3

// A Queue passes values from many goroutines to one consumer function.
//
// Every value is consumed exactly once, each producer's in order. Without
// [WithMaxTurn], none is left when all calls of Emit have returned. Emitting a value
// happens before its consumption, and each call of the consumer before the next.
// Emitting from inside the consumer queues, and does not recurse.
//
// If the consumer panics or calls Goexit, that reaches the drainer's caller. The
// value counts as consumed, and those that were waiting go out in order at the
// next call of any method, or through one that is waiting.
type Queue[T any] struct {
	consume  func(T)
	batchEnd func()
	maxBatch int
	maxTurn  int64
	direct   bool        // the form has the fast path
	batched  bool        // empty the queue for each decrement
	limited  bool        // emitters may have to wait
	inviting atomic.Bool // the fast path is worth trying now; only a hint

	closing   atomic.Bool   // set before the queue is sealed, to spare the drainer a look
	abandoned step.Bool     // a panic left no drainer, and no waiter has seen to that
	finished  step.Bool     // closed, and all is consumed
	admitted  step.Int32    // emitters that were woken with a place, and have yet to push and signal
	emitters  waitlist.List // wait for room
	closers   waitlist.List // wait for finished

	// Invariant: wip is nonzero exactly while there is a drainer, which is
	// whoever raised it from zero or was started by that one. A producer increments
	// it after its value is in the queue, unless it sees that another batch is due
	// already. The drainer looks at the queue after every increment that it cancels,
	// so the look that follows the last increment sees every value.
	// Lowering wip to zero hands the fields below to the next drainer.
	_        [64]byte
	wip      step.Int64
	_        [56]byte
	behind   bool // the queue may hold values whose increments are spent
	leftover bool // the last drainer left the queue not idle, too large or sealed
	unclosed int  // values consumed since the last batch ended
	pacer    pacer
	queue    mpsc.Queue[T]
}

// The compiler passes on the bodies of internal functions only if it has inlined
// them in this package. Without an instance here, callers could not inline them.
var _ Queue[int]

// New returns a Queue that calls consume.
func New[T any](consume func(T), opts ...Option) *Queue[T] {
	if consume == nil {
		panic("drain: New called with a nil consumer")
	}
	c := newConfig(opts)
	q := &Queue[T]{
		consume:  consume,
		batchEnd: c.batchEnd,
		maxBatch: c.maxBatch,
		maxTurn:  c.maxTurn,
		direct:   c.form.direct(),
		batched:  c.form.batched(),
		limited:  c.limit > 0,
	}
	q.inviting.Store(q.direct)
	q.queue.Init(firstRing, c.limit)
	return q
}

// Emit has v consumed, by this goroutine or by the one that is draining. It
// never waits for another goroutine, and ignores the limit. Like a send on a
// closed channel, it panics after Close, with [ErrClosed].
func (q *Queue[T]) Emit(v T) {
	rt.InlineDo(func() {
		if entered := q.enter(); entered && !q.leftover {
			q.handOver(v)
		} else {
			q.enqueue(v, entered)
		}
	})
}

func (q *Queue[T]) enqueue(v T, entered bool) {
	q.mustBeMade()
	ok := q.queue.Push(v)
	if entered {
		q.catchUp()
	} else {
		q.signal()
	}
	if !ok {
		panic(ErrClosed)
	}
}

// TryEmit is Emit, unless as many values are waiting as [WithLimit] allows, or the
// queue is closed. Then it returns false, and v stays with the caller.
func (q *Queue[T]) TryEmit(v T) bool {
	entered := q.enter()
	if entered && !q.leftover {
		q.handOver(v)
		return true
	}
	q.mustBeMade()
	ok := q.queue.TryPush(v)
	switch {
	case entered:
		q.catchUp()
	case ok || q.wip.Load() == 0 || q.queue.Sealed():
		q.signal()
	default:
		return false
	}
	if !ok && q.queue.TryPush(v) { // it was full of values that a panic had left
		q.signal()
		return true
	}
	return ok
}

// Flush sends out the values that a panic in the consumer left waiting. If
// another goroutine is draining it leaves them to that one, and does not wait.
func (q *Queue[T]) Flush() {
	q.mustBeMade()
	q.signal()
}

func (q *Queue[T]) mustBeMade() {
	if q.consume == nil {
		panic("drain: Queue was not made by New")
	}
}

// enter makes the caller the drainer, if the fast path is on and there is none.
func (q *Queue[T]) enter() bool { return q.inviting.Load() && q.wip.CompareAndSwap(0, 1) }

// signal has the queue looked at, by the caller if there is no drainer.
func (q *Queue[T]) signal() {
	// A batch that is already due will see the value too.
	if (!q.batched || q.wip.Load() < 2) && q.wip.Add(1) == 1 {
		q.drain(q.maxTurn)
	}
}
