package refio

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/waitlist"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

const (
	defaultMaxQueued = 1 << 20

	// Buffers up to these sizes are copied together. On a connection a part of its own
	// costs an entry in a vector, and on any other stream a call of Write.
	copyForVector = 512
	copyForWrite  = 8 << 10

	// A composite of up to joinUpTo bytes is joined, so that its sender can write it directly.
	joinUpTo = 4 << 10
)

var errNil = errors.New("refio: the buffer is nil")

// A Writer sends buffers from any number of goroutines on one stream. It never
// interleaves two buffers, and keeps the order of each goroutine's.
//
// Sending never waits for the stream, only for room in the Writer's queue. While
// anything is queued a goroutine writes it, joining all that has gathered into one
// vectored write on a TCP or Unix connection, and into few writes elsewhere. An idle
// Writer has no goroutine and holds no buffer. Sending a buffer happens before its
// write, and each write before the next.
//
// The first error of the stream sticks: what is queued is released unwritten, and all
// later calls return that error. A panic in the stream's Write becomes such an error.
type Writer struct {
	// Invariant: busy is set while pending holds anything. Whoever sets it owns writing
	// and dst, and may pass them to a goroutine. It is cleared only by that owner, with
	// both batches empty.
	mu      sync.Mutex
	queued  int // bytes in both batches, and of senders admitted and on their way
	busy    bool
	stopped bool  // closed, or failed
	pending batch // with the above, all that a sender writes is in one cache line
	err     error

	writing batch

	// Immutable.
	dst       io.Writer
	direct    *direct // nil unless dst is a socket
	maxQueued int
	copyUpTo  int

	crowded atomic.Bool // queued was at least crowdedAt lately; only a hint

	senders waitlist.List // wait for room; locked before mu
	closers waitlist.List // wait for busy to clear; locked before mu
}

// A WriterOption configures a Writer.
type WriterOption func(*Writer)

// WithMaxQueued sets how many bytes may be queued or being written. The default is 1 MiB.
// A larger buffer is accepted when nothing else is there.
func WithMaxQueued(n int) WriterOption {
	mustBePositive("WithMaxQueued", n)
	return func(w *Writer) { w.maxQueued = n }
}

// NewWriter returns a Writer to w, which nothing else may write to until Close.
//
// It panics if w is a connection of datagrams, such as a [net.UDPConn], since it would
// join some messages and split others.
func NewWriter(w io.Writer, opts ...WriterOption) *Writer {
	if w == nil {
		panic("refio: NewWriter called with a nil writer")
	}
	mustBeStream("NewWriter", w)
	return newWriter(w, opts...)
}

func newWriter(w io.Writer, opts ...WriterOption) *Writer {
	writer := &Writer{dst: w, direct: newDirect(w), maxQueued: defaultMaxQueued, copyUpTo: copyForWrite}
	if isConn(w) {
		writer.copyUpTo = copyForVector
	}
	for _, opt := range opts {
		opt(writer)
	}
	return writer
}

// Send queues the unread bytes of b. It takes over one reference, also when it fails. It
// moves no cursor, so one buffer can be sent to many Writers. Other holders of b must not
// overwrite those bytes.
//
// If the queue has no room, Send waits behind the calls that were waiting already. It
// returns ctx.Err() if ctx ends first, and [ErrClosed] after Close. An error from ctx
// means that none of b is written. Nil means that b is queued, not that it has arrived.
func (w *Writer) Send(ctx context.Context, b *refbuf.Buf) error { return w.sendBuf(ctx, true, b) }

// TrySend is Send, but returns [ErrFull] in place of waiting. It releases b then too.
func (w *Writer) TrySend(b *refbuf.Buf) error { return w.sendBuf(context.Background(), false, b) }

// SendComposite is Send for a Composite, whose parts stay together in the stream.
func (w *Writer) SendComposite(ctx context.Context, c *refbuf.Composite) error {
	return w.sendComposite(ctx, true, c)
}

// TrySendComposite is TrySend for a Composite.
func (w *Writer) TrySendComposite(c *refbuf.Composite) error {
	return w.sendComposite(context.Background(), false, c)
}

func (w *Writer) sendBuf(ctx context.Context, wait bool, b *refbuf.Buf) error {
	if b == nil {
		return errNil
	}
	size := b.Len()
	defer b.Release()
	return w.send(ctx, wait, size, b)
}

func (w *Writer) sendComposite(ctx context.Context, wait bool, c *refbuf.Composite) error {
	if c == nil {
		return errNil
	}
	size, parts := c.Len(), c.AppendViews(make([]*refbuf.Buf, 0, 4))
	c.Release()
	defer func() {
		for _, b := range parts {
			b.Release()
		}
	}()
	if w.direct == nil || len(parts) < 2 || size > joinUpTo {
		return w.send(ctx, wait, size, parts...)
	}
	whole := refbuf.Get(size)
	for _, b := range parts {
		_, _ = whole.Write(b.Bytes()) // it has the room
	}
	return w.sendBuf(ctx, wait, whole)
}

// send sends parts, which have size bytes together, and leaves them to the caller.
func (w *Writer) send(ctx context.Context, wait bool, size int, parts ...*refbuf.Buf) error {
	w.mustBeMade()
	if err := ctx.Err(); err != nil {
		return err
	}
	w.lock()
	if !w.stopped && (!w.senders.Empty() || !w.reserve(size)) {
		w.mu.Unlock()
		if !wait {
			return ErrFull
		}
		if w.senders.Wait(ctx, size, w.judgeSender) == waitlist.Hold {
			return ctx.Err()
		}
		w.mu.Lock()
	}
	if w.stopped {
		defer w.mu.Unlock()
		return w.refusal()
	}

	first := !w.busy && size > 0
	if first {
		w.busy = true
		if len(parts) == 1 && w.direct.choose() {
			w.mu.Unlock()
			return w.writeDirect(parts[0])
		}
	}
	for _, b := range parts {
		w.pending.add(b, 0, w.copyUpTo)
	}
	w.mu.Unlock()
	if first {
		go w.flush()
	}
	return nil
}

// Close refuses all later buffers, those of waiting Send calls included, and waits until
// the earlier ones have been written and released. It returns the stream's first error,
// and leaves the stream open. It may be called again.
//
// To bound the wait, set a deadline on the stream or close that.
func (w *Writer) Close() error {
	w.mustBeMade()
	w.mu.Lock()
	w.stopped = true
	w.mu.Unlock()
	w.senders.Serve(w.judgeSender)
	w.closers.Wait(context.Background(), 0, w.judgeCloser)
	return w.err // final, as nothing is written any more
}

func (w *Writer) mustBeMade() {
	if w.dst == nil {
		panic("refio: Writer was not made by NewWriter")
	}
}
