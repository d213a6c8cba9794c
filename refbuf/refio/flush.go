package refio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime/debug"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

const (
	// record is the most that TLS puts in one. Without a vectored write, smaller parts are
	// joined up to this size.
	record = 16 << 10

	// maxWrite bounds a write that may wait, since its bytes make room only when it returns.
	// Larger ones save little.
	maxWrite = 64 << 10
)

// Only the owner of a Writer's stream calls the methods in this file.

// flush writes until the queue is empty.
func (w *Writer) flush() {
	var vector net.Buffers
	var budget *refbuf.Allocator
	more := true
	defer func() {
		if value := recover(); value != nil {
			w.advance(0, fmt.Errorf("refio: the stream's Write panicked: %v\n\n%s", value, debug.Stack()))
		} else if more {
			w.advance(0, errors.New("refio: the stream's Write called runtime.Goexit"))
		}
	}()
	for more {
		w.mu.Lock()
		vector, budget = w.queue.front(vector[:0], w.writeSize)
		w.mu.Unlock()
		n, err := w.writeTimed(vector, budget)
		clear(vector)
		more = w.advance(n, err)
	}
}

// writeDirect writes as much as the socket takes at once, and leaves the rest to a goroutine.
// It needs mu, and unlocks it.
func (w *Writer) writeDirect() error {
	vector, budget := w.queue.front(make(net.Buffers, 0, 4), w.queue.size)
	w.mu.Unlock()
	n, err := writeJoined(w.direct.write, vector, budget)
	if w.advance(n, err) {
		go w.flush()
	}
	return err
}

// advance accounts for a write of n bytes. It reports whether more are queued, and otherwise
// gives up the stream.
func (w *Writer) advance(n int, err error) (more bool) {
	w.mu.Lock()
	w.written += int64(n)
	if err != nil {
		w.err, w.stopped, n = err, true, w.queue.size
	}
	w.queue.remove(n)
	if more = w.queue.size > 0; !more {
		w.direct.rest()
	}
	w.mu.Unlock()
	w.senders.Serve(w.judge)
	w.flushers.Serve(w.judgeFlusher)
	return more
}

// write writes the start of vector, with one call.
func (w *Writer) write(vector net.Buffers, budget *refbuf.Allocator) (int, error) {
	if len(vector) > 1 && isConn(w.dst) {
		n, err := raw.WriteVector(w.dst, vector)
		return int(n), err
	}
	return writeJoined(w.writeStream, vector, budget)
}

// writeStream turns a short write into an error, and refuses an impossible count.
func (w *Writer) writeStream(p []byte) (int, error) {
	n, err := w.dst.Write(p)
	if n < 0 || n > len(p) || n < len(p) && err == nil {
		return 0, cmp.Or(err, fmt.Errorf("%w: the writer reported %d of %d bytes", io.ErrShortWrite, n, len(p)))
	}
	return n, err
}

// writeJoined writes from the first part of vector. Less than a record is joined with what
// follows, in memory from budget.
func writeJoined(write func([]byte) (int, error), vector net.Buffers, budget *refbuf.Allocator) (int, error) {
	if first := vector[0]; len(vector) == 1 {
		return write(first)
	} else if len(first) >= record {
		return write(first[:len(first)/record*record])
	}
	size, n := 0, 0
	for _, p := range vector {
		size += min(len(p), record-size)
	}
	b, err := tryGet(budget, size)
	if err != nil {
		return write(vector[0])
	}
	defer b.Release()
	joined := claim(b)[:size:size]
	for _, p := range vector {
		n += copy(joined[n:], p)
	}
	return write(joined)
}
