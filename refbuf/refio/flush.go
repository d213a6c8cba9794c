package refio

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

// Only the owner of a busy Writer calls the Writer's methods in this file.

// flush writes batches until none is left.
func (w *Writer) flush() {
	returned := false
	defer func() {
		if returned {
			return
		}
		err := errors.New("refio: the stream's Write called runtime.Goexit")
		if value := recover(); value != nil {
			err = fmt.Errorf("refio: the stream's Write panicked: %v\n\n%s", value, debug.Stack())
		}
		if w.finishBatch(err) {
			go w.flush()
		}
	}()
	for more := true; more; {
		err := w.err
		if err == nil {
			err = w.writing.writeTo(w.dst)
		}
		more = w.finishBatch(err)
	}
	returned = true
}

func (w *Writer) finishBatch(err error) (more bool) {
	size := w.writing.size
	w.writing.release()
	return w.advance(size, err)
}

// advance accounts for a write of size bytes, and takes the next batch. If there is none,
// it gives up the Writer.
func (w *Writer) advance(size int, err error) (more bool) {
	w.mu.Lock()
	w.queued = w.queued - size
	if err != nil {
		w.err = err
		w.stopped = true
	}
	if more = w.pending.size > 0; more {
		next := w.pending
		w.pending = w.writing
		w.writing = next
	} else {
		w.pending.trim()
		w.writing.trim()
		w.busy = false
		w.direct.rest()
	}
	w.mu.Unlock()
	w.senders.Serve(w.judgeSender)
	w.closers.Serve(w.judgeCloser)
	return more
}

// writeDirect writes as much of b as the socket takes at once, and leaves the rest to a
// goroutine.
func (w *Writer) writeDirect(b *refbuf.Buf) error {
	p := b.Bytes()
	n, err := w.direct.write(p)
	if n < len(p) && err == nil {
		w.writing.add(b, n, w.copyUpTo)
		go w.flush()
	} else if w.advance(len(p), err) {
		go w.flush()
	}
	return err
}
