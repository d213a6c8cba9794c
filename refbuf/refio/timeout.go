package refio

import (
	"cmp"
	"context"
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
	// A handshake waits in reads, which the write deadline does not end.
	if tls, ok := stream.(interface{ HandshakeContext(context.Context) error }); ok && w.written == 0 {
		ctx, cancel := context.WithTimeoutCause(context.Background(), w.timeout, os.ErrDeadlineExceeded)
		defer cancel()
		if err = tls.HandshakeContext(ctx); err != nil {
			return 0, cmp.Or(context.Cause(ctx), err)
		}
	}
	const steps = 4
	for left, wait := steps+1, steps; left > 0; left, wait = left-wait, 1 {
		if isConn(w.dst) {
			wait = 1 // others, such as TLS, may not survive a deadline
		}
		if err = stream.SetWriteDeadline(time.Now().Add(w.timeout / steps * time.Duration(wait))); err != nil {
			return 0, err
		}
		if n, err = w.write(vector, budget); !errors.Is(err, os.ErrDeadlineExceeded) {
			return n, err
		} else if n > 0 {
			return n, nil
		}
	}
	return 0, err
}
