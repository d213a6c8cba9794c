package refio

import (
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

const (
	// The size of a read follows that of the last ones, between these bounds. So a
	// block is seldom much larger than what it receives.
	minRead = 128
	maxRead = 128 << 10

	// idleRead is the most that is set aside for a stream that may stay silent.
	idleRead = 4 << 10

	// trusted is how much of its declared length a frame gets once it has begun.
	trusted = 16 << 10

	// lookAhead is the room after a block's last whole frame, for the next one's prefix.
	lookAhead = 16

	// maxEmptyReads is the patience of package bufio.
	maxEmptyReads = 100

	// unknown is the length of a frame whose end is yet to be seen.
	unknown = 0
)

var errReleased = fmt.Errorf("%w: the Reader was released, or not made by NewReader", refbuf.ErrReleased)

// A window is the part of a stream that has been read and not consumed.
//
// Invariant: outside fill, block is nil exactly when start == end. Memory before start
// belongs to frames and is never touched again.
type window struct {
	src       io.Reader // nil after Release
	socket    *socket   // src, if it can be waited for without a block
	readable  func(fd uintptr) bool
	allocator *refbuf.Allocator // nil for the default

	block      *refbuf.Buf
	memory     []byte // all of block
	start, end int
	offset     int64 // of start, in the stream

	readSize int
	need     int   // what the current fill is for
	err      error // comes after the unread bytes; reported once
}

func (w *window) open(src io.Reader) {
	w.src, w.readSize = src, idleRead
	if w.socket = socketOf(src); w.socket != nil {
		w.readable = w.readSocket
	}
}

func (w *window) unread() []byte { return w.memory[w.start:w.end] }

// take consumes a prefix and the n bytes after it, and returns a view of those.
func (w *window) take(prefix, n int) *refbuf.Buf {
	if n == 0 {
		w.skip(prefix)
		return refbuf.Wrap(nil)
	}
	frame := w.block.Slice(w.start+prefix, w.start+prefix+n)
	w.skip(prefix + n)
	return frame
}

func (w *window) skip(n int) {
	w.start += n
	w.offset += int64(n)
	if w.start == w.end {
		w.drop()
	}
}

func (w *window) drop() {
	if w.block != nil {
		w.block.Release()
	}
	w.block, w.memory, w.start, w.end = nil, nil, 0, 0
}

// fill reads at least one more byte, towards a frame of need bytes in all.
func (w *window) fill(need int) error {
	if w.src == nil {
		return errReleased
	}
	defer w.skip(0) // drops a block that got nothing, also if src panics
	had := len(w.unread())
	switch w.need = need; {
	case w.err != nil:
	case had == 0 && w.socket != nil:
		if err := w.socket.raw.Read(w.readable); err != nil {
			w.err = w.socket.failure("read", err)
		}
	case w.makeRoom():
		w.received(w.read(w.memory[w.end:]))
	}
	if len(w.unread()) > had {
		return nil
	}
	return w.takeError()
}

// readSocket is called until it returns true, each time that the socket may have bytes.
func (w *window) readSocket(fd uintptr) bool {
	if !w.makeRoom() {
		return true
	}
	n, err := w.socket.read(fd, w.memory)
	if n == 0 && err == nil {
		w.drop()
		return false
	}
	w.received(n)
	w.err = err
	return true
}

// read returns how many bytes it has read into p. If none, it has set err.
func (w *window) read(p []byte) int {
	for range maxEmptyReads {
		n, err := w.src.Read(p)
		if n < 0 || n > len(p) {
			n, err = 0, fmt.Errorf("%w: the reader reported %d of %d bytes", refbuf.ErrRange, n, len(p))
		}
		if n > 0 || err != nil {
			w.err = err
			return n
		}
	}
	w.err = io.ErrNoProgress
	return 0
}

func (w *window) received(n int) {
	w.end += n
	next := 1 << bits.Len(uint(min(n, maxRead))) // few sizes, so that few pools are used
	if w.end == len(w.memory) {                  // more is probably waiting
		next *= 2
	}
	w.readSize = min(max(next, w.readSize/2, minRead), maxRead)
}

func (w *window) takeError() error {
	err := w.err
	w.err = nil
	if err == io.EOF && w.start < w.end {
		return io.ErrUnexpectedEOF
	}
	return err
}

// makeRoom moves the unread bytes to a new block, if this one is full or is better left
// now. It sets err if it fails.
func (w *window) makeRoom() bool {
	stay := w.end < len(w.memory) && !w.oversized()
	if stay && w.need <= len(w.memory)-w.start {
		return true
	}
	size, least := w.blockSize()
	if stay && size < w.need {
		return true // the frame would have to move again
	}
	block, err := w.allocate(size)
	if err != nil && least < size {
		block, err = w.allocate(least)
	}
	if err != nil {
		w.err = err
		return false
	}
	memory := block.Bytes()
	n := copy(memory, w.unread())
	w.drop()
	w.block, w.memory, w.end = block, memory, n
	return true
}

// oversized reports whether the block grew for a frame that is gone.
func (w *window) oversized() bool {
	return len(w.memory) > 2*maxRead && len(w.unread()) < len(w.memory)/8
}

// blockSize returns the best size for the next block, and one to try under a tight budget.
// Both are bounded by what has arrived, and leave enough room that copying stays linear.
func (w *window) blockSize() (best, least int) {
	have, need := int64(len(w.unread())), int64(w.need)
	size := max(2*have, int64(w.readSize))
	switch {
	case have > 0:
		size = max(size, min(need, trusted))
	case w.socket == nil:
		size = min(size, idleRead)
	}
	if need > lookAhead && need <= size {
		// If the next frames are like this one, none straddles the end and has to move.
		size += lookAhead - size%need
	}
	floor := have + max(have/4, lookAhead)
	if need <= size {
		floor = max(floor, need)
	}
	return int(min(max(size, floor), math.MaxInt32)), int(min(floor, math.MaxInt32))
}

// allocate returns a buffer of n unread bytes, to be overwritten.
func (w *window) allocate(n int) (b *refbuf.Buf, err error) {
	if w.allocator == nil {
		b = refbuf.Get(n)
	} else if b, err = w.allocator.TryGet(n); err != nil {
		return nil, err
	}
	claim(b, n, w.socket == nil) // only the kernel is trusted not to look
	return b, nil
}

// claim makes n bytes of a new buffer's room its contents. Unless they are cleared
// they are an earlier user's, and only those that have been overwritten may be shown.
func claim(b *refbuf.Buf, n int, cleared bool) {
	var err error
	if cleared {
		_, err = b.Reserve(n)
	} else {
		_, err = raw.ReserveBetween(b, n, n)
	}
	if err == nil {
		err = b.Commit(n)
	}
	if err != nil {
		panic(err) // b was made with that room
	}
}
