package refio_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

func TestMessagesStayWholeAndInOrder(t *testing.T) {
	const senders, each = 8, 60
	message := func(sender, i int) (head, body string) {
		return fmt.Sprintf("%d %d ", sender, i), line([]int{1, 100, 600, 9000, 40_000}[(sender+i)%5])
	}
	for name, wrap := range map[string]func(net.Conn) io.Writer{
		"a socket":       func(c net.Conn) io.Writer { return c },
		"another stream": func(c net.Conn) io.Writer { return writeFunc(c.Write) },
	} {
		t.Run(name, func(t *testing.T) {
			leak.Check(t)
			near, far := connect(t)
			w := refio.NewWriter(wrap(near), refio.WithMaxQueued(30_000))
			go func() {
				testutil.Parallel(senders, func(sender int) {
					for i := range each {
						if head, body := message(sender, i); i%3 == 0 {
							assert.NoError(t, w.SendComposite(t.Context(), joined(head, body)))
						} else {
							assert.NoError(t, w.Send(t.Context(), text(head+body)))
						}
					}
				})
				assert.NoError(t, errors.Join(w.Close(), near.CloseWrite()))
			}()
			r := refio.NewReader(far)
			var next [senders]int
			for range senders * each {
				got := outcome(r.Until('\n')).(string)
				sender := int(got[0] - '0')
				head, body := message(sender, next[sender])
				require.True(t, got == head+body, "got %.20q, want %.20q", got, head+body)
				next[sender]++
			}
			require.Equal(t, io.EOF, outcome(r.Next(1)))
		})
	}
}

// A stalled Writer has a limit of 10 bytes, and is in the Write of "1234". Each Write
// takes a function from steps, which if not nil gives its results.
type stalled struct {
	*refio.Writer
	steps  chan func() (int, error)
	writes []string
}

func whileStalled(t *testing.T, test func(*testing.T, *stalled)) {
	leak.Check(t)
	synctest.Test(t, func(t *testing.T) {
		w := &stalled{steps: make(chan func() (int, error))}
		w.Writer = refio.NewWriter(writeFunc(func(p []byte) (int, error) {
			w.writes = append(w.writes, string(p))
			if step := <-w.steps; step != nil {
				return step()
			}
			return len(p), nil
		}), refio.WithMaxQueued(10))
		require.NoError(t, w.Send(t.Context(), text("1234")))
		synctest.Wait()
		test(t, w)
	})
}

// start returns once call has returned or is waiting.
func start(call func() error) chan error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	synctest.Wait()
	return result
}

func (w *stalled) send(ctx context.Context, s string) chan error {
	return start(func() error { return w.Send(ctx, text(s)) })
}

func TestPastTheLimitSendWaitsAndTrySendRefuses(t *testing.T) {
	whileStalled(t, func(t *testing.T, w *stalled) {
		require.NoError(t, w.TrySend(text("ab")))
		require.ErrorIs(t, w.TrySendComposite(joined("xx", "xxx")), refio.ErrFull)
		require.NoError(t, w.TrySendComposite(joined("c", "de")))

		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		impatient, large := w.send(brief, "xx"), w.send(t.Context(), "more than the limit")
		require.ErrorIs(t, <-impatient, context.DeadlineExceeded)
		require.ErrorIs(t, w.TrySend(text("x")), refio.ErrFull, "it fits, but may not pass the large one")
		w.steps <- nil
		synctest.Wait()
		require.Empty(t, large)

		close(w.steps)
		require.NoError(t, <-large)
		synctest.Wait()
		require.ErrorIs(t, w.Send(brief, text("x")), context.DeadlineExceeded, "also with room")
		require.NoError(t, w.TrySend(text("")))
		require.NoError(t, w.Close())
		require.Equal(t, []string{"1234", "abcde", "more than the limit"}, w.writes)
	})
}

func TestCloseWaitsAndRefuses(t *testing.T) {
	whileStalled(t, func(t *testing.T, w *stalled) {
		require.NoError(t, w.TrySend(text("567890")))
		waiting, closed := w.send(t.Context(), "x"), start(w.Close)
		require.ErrorIs(t, <-waiting, refio.ErrClosed)
		w.steps <- nil
		require.ErrorIs(t, w.TrySend(text("x")), refio.ErrClosed)
		synctest.Wait()
		require.Empty(t, closed)
		w.steps <- nil
		require.NoError(t, errors.Join(<-closed, w.Close()))
		require.Equal(t, []string{"1234", "567890"}, w.writes)
	})
}

func TestTheFirstErrorSticksAndAllIsReleased(t *testing.T) {
	for want, fail := range map[string]func() (int, error){
		"broken":                      func() (int, error) { return 1, errors.New("broken") },
		"short write":                 func() (int, error) { return 3, nil },
		"reported 3 of 4":             func() (int, error) { return 3, nil },
		"reported 5 of 4":             func() (int, error) { return 5, nil },
		"Write panicked: boom":        func() (int, error) { panic("boom") },
		"Write called runtime.Goexit": func() (int, error) { runtime.Goexit(); return 0, nil },
	} {
		t.Run(want, func(t *testing.T) {
			whileStalled(t, func(t *testing.T, w *stalled) {
				require.NoError(t, w.TrySend(text("567890")))
				waiting := w.send(t.Context(), "x")
				w.steps <- fail
				err := <-waiting
				require.ErrorContains(t, err, want)
				require.Equal(t, []error{err, err, err}, []error{w.TrySendComposite(joined("x")), w.Close(), w.TrySend(text("x"))})
				require.Equal(t, []string{"1234"}, w.writes)
			})
		})
	}
}

func TestASharedBufferKeepsItsCursorAndItsBytes(t *testing.T) {
	leak.Check(t)
	body := line(20_000)
	b, c := text("skip"+body), joined("skip", "ped"+body)
	require.NoError(t, errors.Join(b.Skip(4), c.Skip(7)))
	var out bytes.Buffer
	proceed := make(chan struct{})
	w := refio.NewWriter(writeFunc(func(p []byte) (int, error) { <-proceed; return out.Write(p) }))
	for range 2 {
		require.NoError(t, errors.Join(w.TrySend(b.Retain()), w.TrySendComposite(c.Retain())))
	}
	require.Equal(t, []int{len(body), len(body)}, []int{b.Len(), c.Len()})
	b.Reset()
	_, _ = b.WriteString("something else") // it has the room
	b.Release()
	c.Release()
	close(proceed)
	require.NoError(t, w.Close())
	require.True(t, out.String() == strings.Repeat(body, 4))
}

func TestAnIdleWriterHasNoGoroutineAndNoBuffer(t *testing.T) {
	leak.Check(t)
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	written := make(chan int)
	w := refio.NewWriter(writeFunc(func(p []byte) (int, error) { written <- len(p); return len(p), nil }))
	require.NoError(t, w.TrySend(text("never closed")))
	require.Equal(t, 12, <-written)
}

func TestABadBufferLeavesTheWriterUsable(t *testing.T) {
	var out bytes.Buffer
	w, gone := refio.NewWriter(&out), text("x")
	gone.Release()
	require.ErrorContains(t, w.TrySend(nil), "nil")
	require.ErrorContains(t, w.TrySendComposite(nil), "nil")
	require.Contains(t, testutil.Panic(func() { _ = w.TrySend(gone) }), refbuf.ErrReleased.Error())
	require.NoError(t, errors.Join(w.TrySend(text("fine")), w.Close()))
	require.Equal(t, "fine", out.String())
}
