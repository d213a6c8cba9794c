package drain

import (
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/mpsc"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// firstRing is the base-2 logarithm of a new queue's room. It is small because
// programs make a queue for each connection.
const firstRing = 3

// A Queue passes values from many goroutines to one consumer function.
//
// Every value is consumed exactly once, each producer's in order, and none is
// left when all calls of Emit have returned. Each call of the consumer happens
// before the next. Emitting from inside the consumer queues, and does not recurse.
//
// If the consumer panics or calls Goexit, that reaches the drainer's caller. The
// value counts as consumed, and those that were waiting go out in order at the
// next Emit, TryEmit or Flush.
type Queue[T any] struct {
	consume  func(T)
	batchEnd func()
	direct   bool        // the form has the fast path
	inviting atomic.Bool // it is worth trying now; only a hint
	batched  bool        // empty the queue for each decrement

	// Invariant: wip is nonzero exactly while there is a drainer, which is
	// whoever raised it from zero. A producer increments it after its value is
	// in the queue, unless it sees that another batch is due already.
	// The drainer looks at the queue after every increment that it cancels,
	// so the look that follows the last increment sees every value.
	// Lowering wip to zero hands the fields below to the next drainer.
	_   [64]byte
	wip step.Int64
	_   [56]byte

	behind   bool // the queue may hold values whose increments are spent
	leftover bool // the last drainer left the queue not idle, or too large
	unclosed bool // values were consumed since batchEnd last ran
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
	var c config
	for _, opt := range opts {
		opt(&c)
	}
	q := &Queue[T]{
		consume:  consume,
		batchEnd: c.batchEnd,
		direct:   c.form == Blend || c.form == FastPath,
		batched:  c.form == Blend || c.form == Batch,
	}
	q.inviting.Store(q.direct)
	q.queue.Init(firstRing, c.limit)
	return q
}

// Emit has v consumed, by this goroutine or by the one that is draining. It
// never waits for another goroutine, and ignores the limit.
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
	if q.queue.Push(v); entered {
		q.catchUp()
	} else {
		q.signal()
	}
}

// TryEmit is Emit, unless as many values are waiting as [WithLimit] allows.
// Then it returns false, and v stays with the caller.
func (q *Queue[T]) TryEmit(v T) bool {
	if q.enter() {
		if !q.leftover {
			q.handOver(v)
			return true
		}
		q.catchUp()
	}
	q.mustBeMade()
	ok := q.queue.TryPush(v)
	if !ok && q.wip.Load() == 0 { // full, with nobody draining: left by a panic
		q.signal()
		ok = q.queue.TryPush(v)
	}
	if ok {
		q.signal()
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

func (q *Queue[T]) signal() {
	// A batch that is already due will see the value too.
	if (!q.batched || q.wip.Load() < 2) && q.wip.Add(1) == 1 {
		q.drain()
	}
}

// catchUp drains for a caller that has entered, and found leftovers. With no
// drainer the queue can still hold that caller's earlier values: after a panic, or behind
// another producer's unfinished push. A queue that is too large shrinks by being used.
func (q *Queue[T]) catchUp() {
	q.behind = true
	q.drain()
}

func (q *Queue[T]) drain() {
	finished := false
	defer q.abort(&finished)
	q.loop()
	finished = true
}

// handOver is the fast path, for a caller that has entered an idle queue.
func (q *Queue[T]) handOver(v T) {
	finished := false
	defer q.abort(&finished)
	if q.batchEnd == nil {
		q.consume(v)
	} else {
		q.consumeAsBatch(v)
	}
	if q.wip.Add(-1) != 0 {
		q.pause()
		q.loop()
	}
	finished = true
}

// consumeAsBatch lets what arrives during a direct hand-over join its batch.
func (q *Queue[T]) consumeAsBatch(v T) {
	q.unclosed = true
	q.consume(v)
	if q.batched {
		q.consumeAll()
	}
	q.endBatch()
}

// abort gives up the drainer's role after a panic or a Goexit.
func (q *Queue[T]) abort(finished *bool) {
	if !*finished {
		q.behind, q.leftover = true, true
		q.wip.Swap(0)
	}
}

// loop drains until the caller's own decrement brings wip to zero.
func (q *Queue[T]) loop() {
	for {
		switch {
		case q.batched:
			q.wip.Swap(1) // reads too, so that the look follows the increments it cancels
			crowded := q.pacer.crowded(q.consumeAll())
			if inviting := q.direct && !crowded; inviting != q.inviting.Load() {
				q.inviting.Store(inviting)
			}
			q.endBatch()
		case q.behind || q.queue.Oversized():
			q.consumeEach()
		case q.consumeOne():
			q.endBatch()
		default:
			// The oldest value is still being written. Its producer will
			// increment wip, so there is no need to wait for it.
			q.behind = true
		}
		q.leftover = q.direct && (!q.queue.Idle() || q.queue.Oversized())
		if q.wip.Add(-1) == 0 {
			return
		}
		q.pause()
	}
}

func (q *Queue[T]) consumeOne() bool {
	v, ok := q.queue.Pop()
	if ok {
		q.unclosed = true
		q.consume(v)
	}
	return ok
}

func (q *Queue[T]) consumeAll() (n int) {
	for q.consumeOne() {
		n++
	}
	return n
}

func (q *Queue[T]) pause() {
	if q.batched {
		q.pacer.linger()
	}
}

// consumeEach empties the queue, in batches of one.
func (q *Queue[T]) consumeEach() {
	q.endBatch()
	for q.consumeOne() {
		q.endBatch()
	}
	q.behind = !q.queue.Idle()
}

func (q *Queue[T]) endBatch() {
	if q.unclosed && q.batchEnd != nil {
		q.unclosed = false
		q.batchEnd()
	}
}
