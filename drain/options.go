package drain

import "fmt"

// A Form is a way to run the drain loop. All give the same guarantees.
type Form int

const (
	// Blend is the default. It is FastPath when the queue is idle and Batch when it
	// is not.
	Blend Form = iota

	// PerValue queues every value, and consumes one for each decrement of the
	// counter. Each value is a batch of its own, so pick it when the end-of-batch
	// hook should follow every value.
	PerValue

	// FastPath hands a value straight to the consumer if the queue is idle, and
	// is otherwise PerValue. Pick it over PerValue unless it is never idle.
	FastPath

	// Batch queues every value, and empties the queue for each decrement. Pick it
	// for a queue that is never idle, where trying the fast path is wasted.
	Batch
)

// An Option configures a Queue.
type Option func(*config)

type config struct {
	form     Form
	limit    int
	batchEnd func()
}

// WithForm selects the form of the drain loop.
func WithForm(form Form) Option {
	if form < Blend || form > Batch {
		panic(fmt.Sprintf("drain: unknown Form %d", form))
	}
	return func(c *config) { c.form = form }
}

// WithLimit makes TryEmit refuse a value while n are waiting. The value that is
// being consumed does not count.
func WithLimit(n int) Option {
	if n < 1 {
		panic(fmt.Sprintf("drain: WithLimit needs a limit of at least 1, not %d", n))
	}
	return func(c *config) { c.limit = n }
}

// WithBatchEnd sets a function to run after each batch of one or more values, so
// that a writer can flush once. It is serialized with the consumer, and may emit.
func WithBatchEnd(fn func()) Option {
	return func(c *config) { c.batchEnd = fn }
}
