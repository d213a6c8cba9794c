package refio

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/fastlocal-go/fastlocal/refbuf"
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

	// A block is sparse if no more than one part in so many is unread.
	sparse = 16

	// maxEmptyReads is the patience of package bufio.
	maxEmptyReads = 100

	// unknown is the length of a frame whose end is yet to be seen.
	unknown = 0
)

var errReleased = fmt.Errorf("%w: the Reader was released, or not made by NewReader", refbuf.ErrReleased)

// A window is the part of a stream that has been read and not consumed.
//
// Invariant: outside fill, block is nil exactly when start == end. Memory before start
// belongs to frames, and is not touched while the block has any.
type window struct {
	src       io.Reader // nil after Release
	socket    *socket   // src, if it can be waited for without a block
	readable  func(fd uintptr) bool
	allocator *refbuf.Allocator // nil for the default

	block      *refbuf.Buf
	memory     []byte // the start of block, as far as it is read into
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

// take consumes a prefix and the n bytes after it, and returns those.
func (w *window) take(prefix, n int) (frame *refbuf.Buf) {
	from := w.start + prefix
	if n == 0 {
		frame = refbuf.Wrap(nil)
	} else {
		frame = w.block.Slice(from, from+n)
	}
	w.skip(prefix + n)
	return frame
}

func (w *window) skip(n int) {
	w.start += n
	w.offset += int64(n)
	w.trim(trusted + lookAhead)
}

// trim lets go of a block that is empty, or sparse and larger than allowed. The stream or
// the caller may now be silent for good.
func (w *window) trim(allowed int) {
	if have := w.end - w.start; have == 0 {
		w.drop()
	} else if len(w.memory) > allowed && have <= len(w.memory)/sparse {
		w.shrink()
	}
}

// shrink moves the unread bytes to a block that they fill. If the budget has no room for that,
// it gives back the old block first, unless frames keep it.
func (w *window) shrink() {
	p := w.unread()
	block, err := tryGet(w.allocator, len(p))
	if err != nil && alone(w.block) {
		// If others take the room first, this copy stays until the next read moves it.
		p = bytes.Clone(p)
		w.moveTo(refbuf.Wrap(p), p, p)
		block, err = tryGet(w.allocator, len(p))
	}
	if err == nil {
		w.moveTo(block, w.claim(block)[:len(p)], p)
	}
}

// moveTo makes memory, which is in block, the window, with p as its unread bytes.
func (w *window) moveTo(block *refbuf.Buf, memory, p []byte) {
	n := copy(memory, p)
	w.drop()
	w.block, w.memory, w.end = block, memory, n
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
	w.skip(0)       // frames may have been in the way of the last trim
	had := len(w.unread())
	switch w.need = need; {
	case w.err != nil:
	case w.socket != nil:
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
	n, err := w.socket.read(fd, w.memory[w.end:])
	if n == 0 && err == nil {
		w.trim(idleRead)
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
//
// Without frames to keep its block, it fails only if the unread bytes fill that, and the
// budget has no room for them once more. So a budget of two frames is enough.
func (w *window) makeRoom() bool {
	full := w.end == len(w.memory)
	if !full && w.need <= len(w.memory)-w.start {
		return true
	}
	p, size := w.unread(), w.blockSize()
	if !full && size < w.need {
		return true // the frame would have to move again
	}
	block, err := tryGet(w.allocator, size)
	if err == nil {
		w.moveTo(block, w.claim(block)[:size], p)
	} else if !full {
		return true
	} else if block, err = leftOver(w.allocator, len(p)+1, size); err == nil {
		w.moveTo(block, w.claim(block), p)
	} else if w.block != nil && w.block.Len() > len(p) && alone(w.block) {
		w.moveTo(w.block.Retain(), w.block.Bytes(), p)
	} else {
		w.err = err
		return false
	}
	return true
}

// blockSize returns the size for the next block. It is bounded by what has arrived, and
// leaves enough room that copying stays linear.
func (w *window) blockSize() int {
	have, need, size := int64(len(w.unread())), int64(w.need), int64(w.readSize)
	switch {
	case w.socket != nil:
	case have == 0: // Read may keep the block for as long as the stream is silent
		size = min(size, idleRead)
	default:
		size = min(size, max(trusted, have*sparse/2))
	}
	if have > 0 {
		size = max(size, 2*have, min(need, trusted))
	}
	if need > lookAhead && need <= size {
		// If the next frames are like this one, none straddles the end and has to move.
		size += lookAhead - size%need
	}
	return int(min(max(size, have+max(have/4, lookAhead)), math.MaxInt32))
}

// claim returns all the memory of a new block.
func (w *window) claim(block *refbuf.Buf) []byte {
	memory := claim(block)
	if w.socket == nil { // only the kernel is trusted not to look
		clear(memory)
	}
	return memory
}
