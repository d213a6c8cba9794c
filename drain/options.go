package drain

import (
	"cmp"
	"fmt"
	"math"
)

// A Form is a way to run the drain loop. All give the same guarantees.
type Form int

const (
	// Blend is the default. It is FastPath when the queue is idle and Batch when it
	// is not.
	Blend Form = iota

	// PerValue queues every value, and makes each a batch of its own. Pick it when
	// the end-of-batch hook should follow every value.
	PerValue

	// FastPath hands a value straight to the consumer if the queue is idle, and
	// is otherwise PerValue. Pick it over PerValue unless it is never idle.
	FastPath

	// Batch queues every value, and takes the waiting values in batches. Pick it
	// for a queue that is never idle, where trying the fast path is wasted.
	Batch
)

func (f Form) direct() bool  { return f == Blend || f == FastPath }
func (f Form) batched() bool { return f == Blend || f == Batch }

// defaultMaxBatch spreads the hook's cost thinly, and still lets it run often.
const defaultMaxBatch = 256

// An Option configures a Queue.
type Option func(*config)

type config struct {
	form     Form
	limit    int
	maxBatch int
	maxTurn  int64
	batchEnd func()
}

// endless is the turn of a drainer that stays until nothing is left.
const endless = math.MaxInt64

func newConfig(opts []Option) config {
	c := config{maxTurn: endless}
	for _, opt := range opts {
		opt(&c)
	}
	switch {
	case !c.form.batched():
		c.maxBatch = 1
	case c.maxBatch == 0:
		c.maxBatch = min(cmp.Or(c.limit, defaultMaxBatch), defaultMaxBatch)
	}
	return c
}

// WithForm selects the form of the drain loop.
func WithForm(form Form) Option {
	if form < Blend || form > Batch {
		panic(fmt.Sprintf("drain: unknown Form %d", form))
	}
	return func(c *config) { c.form = form }
}

// WithLimit makes TryEmit refuse a value, and EmitContext wait, while n are waiting.
// The value that is being consumed does not count.
func WithLimit(n int) Option {
	mustBePositive("WithLimit", n)
	return func(c *config) { c.limit = n }
}

// WithMaxBatch ends a batch after n values, even if more are waiting. The default is
// 256, or the limit of [WithLimit] if that is lower. In the forms PerValue and
// FastPath a batch is always one value.
func WithMaxBatch(n int) Option {
	mustBePositive("WithMaxBatch", n)
	return func(c *config) { c.maxBatch = n }
}

// WithMaxTurn lets a caller that becomes the drainer consume at most n values. If more
// are waiting then, a new goroutine takes over, and ends when none is left.
//
// Values can then outlast the calls that emitted them: [Queue.Close] waits for them.
// A panic in the consumer on that goroutine ends the program.
func WithMaxTurn(n int) Option {
	mustBePositive("WithMaxTurn", n)
	return func(c *config) { c.maxTurn = int64(n) }
}

func mustBePositive(option string, n int) {
	if n < 1 {
		panic(fmt.Sprintf("drain: %s needs a limit of at least 1, not %d", option, n))
	}
}

// WithBatchEnd sets a function to run after each batch of one or more values, so
// that a writer can flush once. It is serialized with the consumer, and may emit.
func WithBatchEnd(fn func()) Option {
	return func(c *config) { c.batchEnd = fn }
}
