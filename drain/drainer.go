package drain

import (
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// Only the drainer calls the methods in this file. A turn is the number of values that
// it may still consume.

// handOver is the fast path, for a caller that has entered an idle queue.
func (q *Queue[T]) handOver(v T) {
	returned := false
	defer q.abort(&returned)
	var joined int64
	if q.batchEnd == nil {
		q.consume(v)
	} else {
		joined = q.consumeAsBatch(v)
	}
	if q.wip.Add(-1) != 0 {
		q.pause()
		q.loop(q.maxTurn - 1 - joined)
	}
	returned = true
}

// consumeAsBatch lets what arrives during a direct hand-over join its batch, and
// returns how many values did.
func (q *Queue[T]) consumeAsBatch(v T) int64 {
	q.consumeOne(v)
	if q.batched {
		return q.consumeUpTo(q.maxTurn - 1)
	}
	q.endBatch()
	return 0
}

// catchUp drains for a caller that has entered, and found leftovers. With no
// drainer the queue can still hold that caller's earlier values: after a panic, or behind
// another producer's unfinished push. A queue that is too large shrinks by being used.
func (q *Queue[T]) catchUp() {
	q.behind = true
	q.drain(q.maxTurn)
}

func (q *Queue[T]) drain(turn int64) {
	returned := false
	defer q.abort(&returned)
	q.loop(turn)
	returned = true
}

// abort gives up the drainer's role after a panic or a Goexit.
func (q *Queue[T]) abort(returned *bool) {
	if !*returned {
		q.abandon()
	}
}

func (q *Queue[T]) abandon() {
	q.behind = true
	q.leftover = true
	q.wip.Swap(0)
	q.abandoned.Store(true)
	q.emitters.Serve(q.judgeEmitter)
	q.closers.Serve(q.judgeCloser)
}

// loop drains until the caller's own decrement brings wip to zero, or its turn is over.
func (q *Queue[T]) loop(turn int64) {
	for turn > 0 {
		n := q.look(turn)
		if n == turn && !q.queue.Idle() {
			break
		}
		turn -= max(n, 1)
		if q.closing.Load() && q.queue.Exhausted() {
			q.finished.Store(true)
			q.closers.Serve(q.judgeCloser)
		}
		// This comes second, so that the fast path is off once the queue has finished.
		q.leftover = q.direct && (!q.queue.Idle() || q.queue.Oversized())
		if q.wip.Add(-1) == 0 {
			return
		}
		q.pause()
	}
	step.Go(func() { q.drain(endless) })
}

// look consumes what one decrement of wip stands for, and returns how many values that was.
func (q *Queue[T]) look(turn int64) (n int64) {
	switch {
	case q.batched:
		q.wip.Swap(1) // reads too, so that the look follows the increments it cancels
		n = q.consumeUpTo(turn)
		crowded := q.pacer.crowded(n)
		if inviting := q.direct && !crowded; inviting != q.inviting.Load() {
			q.inviting.Store(inviting)
		}
	case q.behind || q.queue.Oversized():
		n = q.consumeUpTo(turn)
		q.behind = !q.queue.Idle()
	default:
		// If the oldest value is still being written, its producer will increment
		// wip, so there is no need to wait for it.
		n = q.consumeUpTo(1)
		q.behind = n == 0
	}
	return n
}

func (q *Queue[T]) pause() {
	if q.batched {
		q.pacer.linger()
	}
}

// consumeUpTo consumes at most limit values, in whole batches, and returns how many.
func (q *Queue[T]) consumeUpTo(limit int64) (n int64) {
	for ; n < limit; n++ {
		if q.unclosed >= q.maxBatch {
			q.endBatch()
		}
		v, ok := q.queue.Pop()
		if !ok {
			break
		}
		if q.limited {
			q.emitters.Serve(q.judgeEmitter)
		}
		q.consumeOne(v)
	}
	q.endBatch()
	return n
}

func (q *Queue[T]) consumeOne(v T) {
	q.unclosed++
	q.consume(v)
}

func (q *Queue[T]) endBatch() {
	unclosed := q.unclosed
	q.unclosed = 0
	if unclosed > 0 && q.batchEnd != nil {
		q.batchEnd()
	}
}
