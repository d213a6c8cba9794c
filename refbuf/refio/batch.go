package refio

import (
	"fmt"
	"io"
	"net"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

const (
	// Chunks grow with the batch, between these bounds.
	minChunk = 1 << 10
	maxChunk = 32 << 10

	// keptParts is the longest list that an idle Writer keeps for its next batch.
	keptParts = 16
)

// A batch is the bytes for one write. Small buffers are copied into chunks, which costs
// less than a part of their own and lets the sender reuse them while they are in its
// processor's cache.
type batch struct {
	size  int    // what counts against the limit
	chunk []byte // what follows the parts; the rest of its capacity is free
	grown int    // the size of the last chunk
	parts net.Buffers
	held  []*refbuf.Buf // the memory of the parts
}

// add appends the unread bytes of b after the first skip. It takes no reference over.
func (t *batch) add(b *refbuf.Buf, skip, copyUpTo int) {
	p := b.Bytes()
	t.size = t.size + len(p)
	if p = p[skip:]; len(p) > copyUpTo {
		t.cut()
		// A view keeps the bytes, whatever other holders of b append or discard.
		t.held = append(t.held, b.ReadOnly())
		t.parts = append(t.parts, p)
		return
	}
	for len(p) > 0 {
		if len(t.chunk) == cap(t.chunk) {
			t.newChunk(len(p))
		}
		used := len(t.chunk)
		n := copy(t.chunk[used:cap(t.chunk)], p)
		t.chunk = t.chunk[:used+n]
		p = p[n:]
	}
}

func (t *batch) newChunk(least int) {
	t.cut()
	size := min(max(4*t.grown, least, minChunk), maxChunk)
	t.grown = size
	b := refbuf.Get(size)
	claim(b, size, true) // clearing fetches the memory in one go, and not under each sender's lock
	t.held = append(t.held, b)
	t.chunk = b.Bytes()[:0]
}

// cut makes a part of what has been copied since the last one.
func (t *batch) cut() {
	if n := len(t.chunk); n > 0 {
		t.parts = append(t.parts, t.chunk[:n:n])
		t.chunk = t.chunk[n:]
	}
}

// writeTo writes the batch, with one system call if w is a connection that has room.
func (t *batch) writeTo(w io.Writer) error {
	if t.cut(); len(t.parts) > 1 && isConn(w) {
		_, err := raw.WriteVector(w, t.parts)
		return err
	}
	for _, p := range t.parts {
		switch n, err := w.Write(p); {
		case err != nil:
			return err
		case n != len(p):
			return fmt.Errorf("%w: the writer reported %d of %d bytes", io.ErrShortWrite, n, len(p))
		}
	}
	return nil
}

// release empties the batch.
func (t *batch) release() {
	for _, b := range t.held {
		b.Release()
	}
	clear(t.held)
	clear(t.parts)
	*t = batch{parts: t.parts[:0], held: t.held[:0]}
}

// trim lets go of an empty batch's lists, if a burst has made them long.
func (t *batch) trim() {
	if cap(t.parts) > keptParts {
		*t = batch{}
	}
}
