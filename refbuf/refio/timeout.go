package refio

import (
	"errors"
	"fmt"
	"net"
	"os"
	"syscall"
	"time"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

type deadliner interface{ SetWriteDeadline(time.Time) error }

// prepareTimeout makes sure that the stream has deadlines, and that its progress shows.
func (w *Writer) prepareTimeout() {
	err := errors.ErrUnsupported
	if stream, ok := w.dst.(deadliner); ok {
		err = stream.SetWriteDeadline(time.Time{}) // a file has the method whether or not it works
	}
	if errors.Is(err, os.ErrNoDeadline) || errors.Is(err, errors.ErrUnsupported) {
		panic(fmt.Sprintf("refio: WithWriteTimeout needs a stream with a working SetWriteDeadline, which this %T is not", w.dst))
	}
	below := w.dst
	tls, isTLS := below.(interface{ NetConn() net.Conn })
	if isTLS {
		below = tls.NetConn()
	}
	if conn, ok := below.(syscall.Conn); ok {
		w.timed, _ = conn.SyscallConn() // a write will report the error
	}
	if !isConn(w.dst) {
		w.writeSize = record // TLS survives no deadline, and shows progress only by finishing a write
	}
	if isTLS && w.timed != nil {
		_ = w.timed.Control(limitUnsent)
	}
}

// writeTimed is write, within the timeout if there is one.
//
// The kernel wakes a writer only when much of its buffer is free, so a write can time out
// although the peer is reading. The peer counts as stalled only if a write that starts
// after the timeout gets nowhere either.
func (w *Writer) writeTimed(vector net.Buffers, budget *refbuf.Allocator) (n int, err error) {
	if w.timeout == 0 {
		return w.write(vector, budget)
	}
	stream := w.dst.(deadliner)
	defer stream.SetWriteDeadline(time.Time{}) //nolint:errcheck // The next write would report it.
	if w.timed != nil {
		_ = w.timed.Control(setNonblock) // a blocking descriptor has no deadlines
	}
	// The first write may include a TLS handshake, also inside a wrapper. That waits in reads,
	// whose deadline belongs to the user, so only closing the connection can end it.
	if conn, ok := stream.(net.Conn); ok && w.written == 0 && !isConn(conn) {
		overdue := time.AfterFunc(max(w.timeout, w.timeout+w.timeout/2), func() { _ = conn.Close() })
		defer func() {
			if !overdue.Stop() {
				err = os.ErrDeadlineExceeded
			}
		}()
	}
	const steps = 4
	for left, wait := steps+1, steps; left > 0; left, wait = left-wait, 1 {
		if isConn(w.dst) {
			wait = 1 // others, such as TLS, may not survive a deadline
		}
		if err = stream.SetWriteDeadline(time.Now().Add(w.timeout / steps * time.Duration(wait))); err == nil {
			n, err = w.write(vector, budget)
		}
		retried := w.expired
		switch w.expired = errors.Is(err, os.ErrDeadlineExceeded); {
		case w.expired && n > 0:
			return n, nil
		case w.expired:
		case retried && n == 0 && err != nil && !isConn(w.dst): // net/http hangs up at a deadline
			return 0, fmt.Errorf("%w, and then: %w", os.ErrDeadlineExceeded, err)
		default:
			return n, err
		}
	}
	return 0, err
}
