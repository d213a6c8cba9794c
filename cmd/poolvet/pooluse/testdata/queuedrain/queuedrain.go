// Package queuedrain takes a new batch from a queue on each turn of a loop, and recycles the batch once it is read.
package queuedrain

import "sync"

var batches sync.Pool

type inbox struct{ waiting []int }

func (q *inbox) take() []int {
	if len(q.waiting) == 0 {
		return nil
	}
	batch := q.waiting
	q.waiting = nil
	return batch
}

func recycle(batch *[]int) {
	*batch = (*batch)[:0]
	batches.Put(batch)
}

func serve(q *inbox, wake <-chan bool) (sum int) {
	for range wake {
		batch := q.take()
		for _, n := range batch { // FINE
			sum += n
		}
		recycle(&batch)
	}
	return sum
}

func serveEarly(q *inbox) (sum int) {
	batch := q.take()
	items := batch
	recycle(&batch)
	for _, n := range items { // want `.`
		sum += n
	}
	return sum
}
