package refio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"syscall"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/waitlist"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

const defaultMaxQueued = 1 << 20

var errNil = errors.New("refio: the buffer is nil")

// A Writer sends buffers from any number of goroutines on one stream. It never
// interleaves two buffers, and keeps the order of each goroutine's.
//
// Sending never waits for the stream, only for room in the Writer's queue. While
// anything is queued a goroutine writes it, joining what has gathered into vectored
// writes on a TCP or Unix connection, and into few writes elsewhere. An idle Writer has
// no goroutine and holds no buffer. Sending a buffer happens before its write, and each
// write before the next.
//
// Small buffers are copied. If their allocator has a budget, the copies count against it.
//
// The first error of the stream sticks: what is queued is released unwritten, and all
// later calls return that error. A panic in the stream's Write becomes such an error.
type Writer struct {
	// Invariant: whoever adds to the empty queue owns dst, and may pass it to a goroutine.
	// Only the owner removes bytes, and it gives up dst with the last.
	mu       sync.Mutex
	queue    queue
	admitted int   // the bytes of senders that have been woken, and are on their way
	stopped  bool  // closed, or failed
	err      error // of the stream
	written  int64 // bytes, since NewWriter

	// These are locked before mu.
	senders  waitlist.List // wait for room
	flushers waitlist.List // wait for a value of written

	expired bool // the last write met its deadline; only for the owner of dst

	// Immutable.
	dst       io.Writer
	direct    *direct // nil unless dst is a socket
	writeSize int
	timeout   time.Duration   // zero for none
	timed     syscall.RawConn // below dst, if that has a timeout and shows it
}

// A WriterOption configures a Writer.
type WriterOption func(*Writer)

// WithMaxQueued sets how many bytes may be queued or being written. The default is 1 MiB.
// A larger buffer is accepted when nothing else is there.
//
// The queue keeps alive about four times n at most, or 512 KiB if that is more, also if its
// buffers are small views of large blocks. Wrapped memory counts with the slice's capacity.
func WithMaxQueued(n int) WriterOption {
	mustBePositive("WithMaxQueued", n)
	return func(w *Writer) { w.queue.limit = n }
}

// WithWriteTimeout fails the Writer with [os.ErrDeadlineExceeded] once the stream has taken
// none of the waiting bytes for d. An idle stream never times out. A slow peer does if the
// stream shows none of its progress for that long.
//
// The Writer sets the stream's write deadline for each write and clears it afterwards. It
// goes on after a deadline, so a stream that cannot must keep failing, as TLS does. If the
// first write to a [net.Conn] outlasts its deadline by half of d, as a stalled TLS handshake
// does, the Writer closes the connection. NewWriter panics if the stream has no deadlines.
//
// For TLS directly on TCP it sets TCP_NOTSENT_LOWAT, if the system has that. Behind an
// http.ResponseWriter, or a wrapper above or below TLS, progress shows only when much of the
// kernel's buffer is free, which can take megabytes. Give the socket a small buffer with
// SetWriteBuffer there. The page docs/streams.md has the slowest peer for each kind of stream.
func WithWriteTimeout(d time.Duration) WriterOption {
	if d <= 0 {
		panic(fmt.Sprintf("refio: WithWriteTimeout needs a positive duration, not %v", d))
	}
	return func(w *Writer) { w.timeout = d }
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

func newWriter(dst io.Writer, opts ...WriterOption) *Writer {
	w := &Writer{dst: dst, direct: newDirect(dst), queue: queue{limit: defaultMaxQueued}}
	w.flushers.ByNeed = true // they may arrive in another order than they read written
	for _, opt := range opts {
		opt(w)
	}
	w.writeSize = min(max(w.queue.limit/4, record), maxWrite)
	if w.timeout > 0 {
		w.prepareTimeout()
	}
	return w
}

// Send queues the unread bytes of b. It takes over one reference, also when it fails. It
// moves no cursor, so one buffer can be sent to many Writers. Other holders of b must not
// overwrite those bytes.
//
// If the queue has no room, Send waits behind the calls that were waiting already. It
// returns ctx.Err() if ctx ends first, and [ErrClosed] after Close. An error from ctx
// means that none of b is written. Nil means that b is queued, not that it has arrived.
func (w *Writer) Send(ctx context.Context, b *refbuf.Buf) error { return w.send(ctx, true, b) }

// TrySend is Send, but returns [ErrFull] in place of waiting. It releases b then too.
func (w *Writer) TrySend(b *refbuf.Buf) error { return w.send(context.Background(), false, b) }

// SendComposite is Send for a Composite, whose parts stay together in the stream.
func (w *Writer) SendComposite(ctx context.Context, c *refbuf.Composite) error {
	return w.sendComposite(ctx, true, c)
}

// TrySendComposite is TrySend for a Composite.
func (w *Writer) TrySendComposite(c *refbuf.Composite) error {
	return w.sendComposite(context.Background(), false, c)
}

func (w *Writer) sendComposite(ctx context.Context, wait bool, c *refbuf.Composite) error {
	if c == nil {
		return errNil
	}
	parts := c.AppendViews(make([]*refbuf.Buf, 0, 4))
	c.Release()
	return w.send(ctx, wait, parts...)
}

// send sends parts together, and releases them.
func (w *Writer) send(ctx context.Context, wait bool, parts ...*refbuf.Buf) error {
	size := 0
	for _, b := range parts {
		if b == nil {
			return errNil
		}
		size += b.Len()
	}
	defer func() {
		for _, b := range parts {
			b.Release()
		}
	}()
	w.mustBeMade()
	if err := ctx.Err(); err != nil {
		return err
	}
	w.lock()
	if !w.stopped && (!w.senders.Empty() || !w.fits(size)) {
		w.mu.Unlock()
		if !wait {
			return ErrFull
		}
		verdict := w.senders.Wait(ctx, int64(size), w.judge)
		if verdict == waitlist.Hold {
			return ctx.Err()
		}
		if w.mu.Lock(); verdict == waitlist.Admit {
			w.admitted -= size
		}
	}
	if w.stopped {
		defer w.mu.Unlock()
		return cmp.Or(w.err, ErrClosed)
	}

	owner := w.queue.size == 0 && size > 0
	for _, b := range parts {
		w.queue.add(b)
	}
	if owner && (len(parts) == 1 || size <= record) && w.direct.choose() {
		return w.writeDirect()
	}
	w.mu.Unlock()
	if owner {
		go w.flush()
	}
	return nil
}

// lock takes mu for a sender. Two cores that take turns at every buffer are slower than one,
// so it first lets the holder have a run.
func (w *Writer) lock() {
	for spins := 0; !w.mu.TryLock(); spins++ {
		if spins == 8 || !rt.Pause() {
			w.mu.Lock()
			return
		}
	}
}

// fits needs mu.
func (w *Writer) fits(size int) bool {
	return w.queue.size == 0 && w.admitted == 0 || size <= w.queue.room()-w.admitted
}

func (w *Writer) judge(size int64) waitlist.Verdict {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.stopped:
		return waitlist.Dismiss
	case w.fits(int(size)):
		w.admitted += int(size)
		return waitlist.Admit
	}
	return waitlist.Hold
}

// Queued returns how many bytes have been accepted and not yet written. Those of a write, at
// most 64 KiB if it has to wait, count until it returns. After an error of the stream it is 0.
func (w *Writer) Queued() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.queue.size
}

// Flush waits until all that was accepted before the call has been written to the stream and
// released. It returns the stream's first error, or ctx.Err() if ctx ends first. Then the
// bytes stay queued. It does not flush a stream that buffers them in turn.
func (w *Writer) Flush(ctx context.Context) error {
	w.mustBeMade()
	w.mu.Lock()
	end, queued := w.written+int64(w.queue.size), w.queue.size > 0
	w.mu.Unlock()
	if queued && w.flushers.Wait(ctx, end, w.judgeFlusher) == waitlist.Hold {
		return ctx.Err()
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

func (w *Writer) judgeFlusher(end int64) waitlist.Verdict {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.written < end && w.err == nil {
		return waitlist.Hold
	}
	return waitlist.Admit
}

// Close refuses all later buffers, those of waiting Send calls included, and waits until
// the earlier ones have been written and released. It returns the stream's first error,
// and leaves the stream open. It may be called again.
//
// To bound the wait, call Flush first and close the stream if that fails.
func (w *Writer) Close() error {
	w.mu.Lock()
	w.stopped = true
	w.mu.Unlock()
	w.senders.Serve(w.judge)
	return w.Flush(context.Background())
}

func (w *Writer) mustBeMade() {
	if w.dst == nil {
		panic("refio: Writer was not made by NewWriter")
	}
}
