package refio_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

const kib, mib = 1 << 10, 1 << 20

// piped returns a Writer whose stream takes only what is read from far.
func piped(t *testing.T, opts ...refio.WriterOption) (w *refio.Writer, far net.Conn) {
	near, far := net.Pipe()
	w = refio.NewWriter(near, opts...)
	t.Cleanup(func() { _, _ = far.Close(), w.Close() }) // the Writer fails if bytes are left
	return w, far
}

// fill sends until the queue is full, and returns how many buffers that took.
func fill(t *testing.T, send func() error) (n int) {
	for ; ; n++ {
		if err := send(); err != nil {
			require.ErrorIs(t, err, refio.ErrFull)
			return n
		}
	}
}

// filled returns n bytes at the start of a block of the given size.
func filled(a *refbuf.Allocator, n, size int) *refbuf.Buf {
	b := a.Get(size)
	_, _ = b.Write(make([]byte, n)) // it has the room
	return b
}

func viewOf(b *refbuf.Buf, n int) *refbuf.Buf {
	defer b.Release()
	return b.Slice(0, n)
}

func TestTheLimitBoundsTheMemoryKeptAlive(t *testing.T) {
	const n = 16 * kib
	a := &refbuf.Allocator{Unpooled: true}
	for name, next := range map[string]func() *refbuf.Buf{
		"a large capacity":         func() *refbuf.Buf { return filled(a, n, mib) },
		"a third of its block":     func() *refbuf.Buf { return filled(a, n, 3*n) },
		"a view":                   func() *refbuf.Buf { return viewOf(filled(a, 2*n, mib), n) },
		"a view of wrapped memory": func() *refbuf.Buf { return viewOf(refbuf.Wrap(make([]byte, mib)), n) },
		"a wrapped capacity":       func() *refbuf.Buf { return refbuf.Wrap(make([]byte, n, mib)) },
	} {
		t.Run(name, func(t *testing.T) {
			single, _ := piped(t)
			double, _ := piped(t)
			before := testutil.Heap()
			require.Equal(t, mib/n, fill(t, func() error { return single.TrySend(next()) }))
			between := testutil.Heap()
			require.Equal(t, mib/n/2, fill(t, func() error {
				c := refbuf.NewComposite()
				return errors.Join(c.Add(next(), next()), double.TrySendComposite(c))
			}))
			require.Less(t, max(between-before, testutil.Heap()-between), int64(4*mib))
		})
	}
}

// The copies that would let go of the blocks find no room in the budget.
func TestAStalledWriterDoesNotTakeAWholeBudget(t *testing.T) {
	a := &refbuf.Allocator{MaxBytesInUse: 16 * mib}
	var views []*refbuf.Buf
	for range 16 {
		views = append(views, viewOf(filled(a, kib, mib), kib))
	}
	w, _ := piped(t)
	hog := a.Get(16 * mib)
	for _, b := range views {
		_ = w.TrySend(b) // some are refused
	}
	hog.Release()
	require.Equal(t, int64(4*mib), a.Stats().BytesInUse)
}

func TestOneBufferForManyWritersIsNotCopied(t *testing.T) {
	for _, c := range []struct{ n, block, parts int }{
		{kib, kib, 1}, {8 * kib, 128 * kib, 1}, {200 * kib, mib, 1}, {3 * mib, 8 * mib, 1}, {64 * kib, 64 * kib, 100},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			a := &refbuf.Allocator{MaxBytesInUse: 1 << 30} // so that it would count the copies
			message := refbuf.NewComposite()
			defer message.Release()
			for range c.parts {
				require.NoError(t, message.Add(filled(a, c.n, c.block)))
			}
			for range 10 {
				w, _ := piped(t)
				require.NoError(t, w.TrySendComposite(message.Retain()))
			}
			require.EqualValues(t, c.parts*c.block, a.Stats().BytesInUse)
		})
	}
}

func TestCopiesCountAgainstTheSendersBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, queued := &refbuf.Allocator{MaxBytesInUse: 100 * kib}, 0
		for range 5 {
			w, _ := piped(t)
			for w.Queued() < 30*kib {
				b, err := a.TryGet(100)
				if err != nil {
					break
				}
				_, err = b.WriteString(line(100))
				require.NoError(t, errors.Join(err, w.TrySend(b)))
			}
			queued += w.Queued()
		}
		require.LessOrEqual(t, a.Stats().BytesInUse, a.MaxBytesInUse)
		require.LessOrEqual(t, int64(queued), a.Stats().BytesInUse)
	})
}

func TestWrittenCopiesLeaveTheBudgetOfABusyWriter(t *testing.T) {
	a := &refbuf.Allocator{MaxBytesInUse: 64 * kib}
	synctest.Test(t, func(t *testing.T) {
		w, far := piped(t)
		require.NoError(t, w.TrySend(filled(a, 400, 400)))
		require.NoError(t, w.TrySend(refbuf.Wrap(make([]byte, 256*kib))))
		_, err := io.CopyN(io.Discard, far, 128*kib)
		require.NoError(t, err)
		synctest.Wait()
		require.NotZero(t, w.Queued())
		require.Zero(t, a.Stats().BytesInUse)
	})
}

func TestWrittenBytesMakeRoom(t *testing.T) {
	for _, piece := range []int{100, 16 * kib, mib, 8 * mib} {
		synctest.Test(t, func(t *testing.T) {
			w, far := piped(t)
			sent := piece * fill(t, func() error { return w.TrySend(refbuf.Wrap(make([]byte, piece))) })
			require.Equal(t, sent, w.Queued())
			_, err := io.CopyN(io.Discard, far, int64(sent-1))
			require.NoError(t, err)
			synctest.Wait()
			require.LessOrEqual(t, w.Queued(), 64*kib)
			require.NoError(t, w.TrySend(refbuf.Wrap(make([]byte, mib-w.Queued()))))
		})
	}
}

// TLS starts a record for each Write, and for each 16 KiB of one.
func TestABacklogFillsItsRecords(t *testing.T) {
	for _, body := range []int{100, 600, 8*kib + 1, 16*kib + 1, 100 * kib} {
		records, proceed := 0, make(chan struct{})
		w := refio.NewWriter(writeFunc(func(p []byte) (int, error) {
			<-proceed
			records += (len(p) + 16*kib - 1) / (16 * kib)
			return len(p), nil
		}))
		fill(t, func() error { return errors.Join(w.TrySend(text("head")), w.TrySend(text(line(body)))) })
		sent := w.Queued()
		close(proceed)
		require.NoError(t, w.Close())
		require.LessOrEqual(t, records, sent/(16*kib)+3, "bodies of %d bytes", body)
	}
}

func TestFlushWaitsForEarlierBytesOnly(t *testing.T) {
	whileStalled(t, func(t *testing.T, w *stalled) {
		ctx, cancel := context.WithCancel(t.Context())
		flush := func(ctx context.Context) chan error { return start(func() error { return w.Flush(ctx) }) }
		first, cancelled := flush(t.Context()), flush(ctx)
		require.NoError(t, w.TrySend(text("567")))
		second := flush(t.Context())
		cancel()
		require.Equal(t, context.Canceled, <-cancelled)
		require.Empty(t, first)
		require.Equal(t, 7, w.Queued())

		w.steps <- nil
		require.NoError(t, <-first)
		synctest.Wait()
		require.Empty(t, second)
		require.Equal(t, 3, w.Queued())

		w.steps <- func() (int, error) { return 0, io.ErrClosedPipe }
		require.Equal(t, []error{io.ErrClosedPipe, io.ErrClosedPipe}, []error{<-second, w.Flush(t.Context())})
		require.Zero(t, w.Queued())
	})
}

func TestABudgetOfTwoFramesIsEnough(t *testing.T) {
	eachFraming(t, func(t *testing.T, f framing) {
		for _, n := range []int{1, 200, 1000, 50_000, 64 * kib} {
			frame := f.encode(line(n))
			a := &refbuf.Allocator{MaxBytesInUse: int64(2*len(frame) + 64)}
			r := refio.NewReader(strings.NewReader(strings.Repeat(frame, 12)), refio.WithAllocator(a))
			for range 12 {
				require.True(t, outcome(f.next(r, n)) == line(n), "frames of %d bytes", n)
			}
			r.Release()
		}
	})
}

func TestAReaderWithOneUnreadByteHoldsLittle(t *testing.T) {
	near, far := connect(t)
	for name, src := range map[string]io.Reader{"a socket": near, "another stream": readFunc(near.Read)} {
		var a refbuf.Allocator
		r := refio.NewReader(src, refio.WithAllocator(&a))
		go far.Write(make([]byte, 2000*1000+1)) //nolint:errcheck // The reads would fail.
		for range 2000 {
			require.NoError(t, failure(r.Next(1000)))
		}
		_, err := r.Peek(1)
		require.NoError(t, err)
		require.LessOrEqual(t, a.Stats().BytesInUse, int64(20*kib), name)
		r.Release()
	}
}

func TestDiscardUntilSkipsAnyLengthInLittleMemory(t *testing.T) {
	a := &refbuf.Allocator{MaxBytesInUse: kib}
	r := refio.NewReader(strings.NewReader(line(mib)+"next\nrest"), refio.WithMaxFrame(10), refio.WithAllocator(a))
	defer r.Release()
	discard := func() []any { n, err := r.DiscardUntil('\n'); return []any{n, err} }
	require.ErrorIs(t, failure(r.Until('\n')), refbuf.ErrTooLarge)
	require.Equal(t, []any{mib, nil}, discard())
	require.Equal(t, "next\n", outcome(r.Until('\n')))
	require.Equal(t, []any{4, io.ErrUnexpectedEOF}, discard())
	require.Equal(t, []any{0, io.EOF}, discard())
}

// A counted context counts how often a caller prepares to wait.
type counted struct {
	context.Context
	waits atomic.Int64
}

func (c *counted) Done() <-chan struct{} { c.waits.Add(1); return c.Context.Done() }

func TestFlushIsWokenOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const callers = 50
		w, far := piped(t)
		ctx := &counted{Context: t.Context()}
		var flushes []chan error
		for range callers {
			require.NoError(t, w.TrySend(refbuf.Wrap(make([]byte, 16*kib))))
			flushes = append(flushes, start(func() error { return w.Flush(ctx) }))
		}
		for _, flush := range flushes {
			synctest.Wait()
			require.Empty(t, flush)
			_, err := io.CopyN(io.Discard, far, 16*kib)
			require.NoError(t, errors.Join(err, <-flush))
		}
		require.EqualValues(t, callers, ctx.waits.Load())
	})
}

// A delayed context holds up a caller that is about to wait, until its gate is closed.
type delayed struct {
	context.Context
	gate chan struct{}
}

func (d delayed) Done() <-chan struct{} {
	<-d.gate
	return d.Context.Done()
}

func TestAFlushThatIsOvertakenWaitsForItsOwnBytesOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, far := piped(t)
		slow := delayed{t.Context(), make(chan struct{})}
		var flushes []chan error
		for _, ctx := range []context.Context{slow, t.Context()} {
			require.NoError(t, w.TrySend(refbuf.Wrap(make([]byte, 16*kib))))
			flushes = append(flushes, start(func() error { return w.Flush(ctx) }))
		}
		close(slow.gate)
		for _, flush := range flushes {
			synctest.Wait()
			require.Empty(t, flush)
			_, err := io.CopyN(io.Discard, far, 16*kib)
			require.NoError(t, errors.Join(err, <-flush))
		}
	})
}

func TestAReaderShrinksWithinAFullBudget(t *testing.T) {
	const budget, left = 256 * kib, 2000
	// An excess stands for another user who takes the old block's room as soon as it is free.
	for _, excess := range []int{0, budget} {
		a, stream := &refbuf.Allocator{MaxBytesInUse: budget, Unpooled: true}, line(200*kib)
		r := refio.NewReader(strings.NewReader(stream), refio.WithAllocator(a))
		_, err := r.Peek(40 * kib)
		require.NoError(t, err)
		others := a.Get(budget - int(a.Stats().BytesInUse) + excess)
		n, err := r.Discard(r.Buffered() - left)
		require.NoError(t, err)
		allowed := min(left, max(budget-others.Cap(), 0))
		require.EqualValues(t, others.Cap()+allowed, a.Stats().BytesInUse)

		require.Equal(t, stream[n:n+10], outcome(r.Next(10)))
		others.Release()
		require.True(t, outcome(r.Next(2*left)) == stream[n+10:n+10+2*left])
		r.Release()
		require.Zero(t, a.Stats().BytesInUse)
	}
}
