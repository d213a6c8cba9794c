package refio

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

const defaultMaxFrame = 16 << 20

// A Reader cuts a stream into frames. It is for one goroutine at a time, but its frames
// may go to any, and outlive it.
//
// It reads into pooled blocks. A frame is a view of one: the block stays in use until all
// its frames are released. Clone a small frame that you keep for long. The Reader itself
// holds a block only while that has unread bytes, or is being read into, and changes a large
// one for a smaller when few are left.
//
// A method that fails consumes nothing, so it can be called again, for example after a
// deadline. At the end of the stream the error is [io.EOF] if no bytes are left, and
// [io.ErrUnexpectedEOF] if too few are. For a frame over the limit it is
// [refbuf.ErrTooLarge], and for a stream that keeps returning nothing [io.ErrNoProgress].
type Reader struct {
	window
	maxFrame int

	// The stream holds no delim from start up to the offset searched.
	delim    byte
	searched int64
}

// A ReaderOption configures a Reader.
type ReaderOption func(*Reader)

// WithMaxFrame sets the most bytes in a frame, without its length prefix. The default
// is 16 MiB.
func WithMaxFrame(n int) ReaderOption {
	mustBePositive("WithMaxFrame", n)
	return func(r *Reader) { r.maxFrame = min(n, math.MaxInt32-binary.MaxVarintLen64) }
}

// WithAllocator takes the blocks from a, within its budget. Past that, methods do not wait, but
// return [refbuf.ErrBudget], and can go on once memory has been released. A Reader whose frames
// are released in turn needs twice its largest frame, prefix included, and 64 bytes.
//
// A Reader gives back a large block that is nearly read even when the budget is full. If others
// take that room at once, the unread bytes, a sixteenth of the block at most, stay on the heap
// and outside the budget until they are consumed or more are read.
func WithAllocator(a *refbuf.Allocator) ReaderOption {
	if a == nil {
		panic("refio: WithAllocator called with a nil Allocator")
	}
	return func(r *Reader) { r.allocator = a }
}

// NewReader returns a Reader of r. Call Release when done with it.
//
// It panics if r is a connection of datagrams, such as a [net.UDPConn], since a read of
// one drops what does not fit.
func NewReader(r io.Reader, opts ...ReaderOption) *Reader {
	if r == nil {
		panic("refio: NewReader called with a nil reader")
	}
	mustBeStream("NewReader", r)
	reader := &Reader{maxFrame: defaultMaxFrame}
	reader.open(r)
	for _, opt := range opts {
		opt(reader)
	}
	return reader
}

// Next returns the next n bytes.
func (r *Reader) Next(n int) (*refbuf.Buf, error) {
	if _, err := r.Peek(n); err != nil {
		return nil, err
	}
	return r.take(0, n), nil
}

// Peek returns the next n bytes, and leaves them unread. The slice is valid until the
// next call of a method other than Buffered.
func (r *Reader) Peek(n int) ([]byte, error) {
	if n < 0 {
		return nil, errNegative(n)
	}
	if err := r.await(0, uint64(n)); err != nil {
		return nil, err
	}
	return r.unread()[:n:n], nil
}

// Until returns the bytes up to and including the next delim.
func (r *Reader) Until(delim byte) (*refbuf.Buf, error) {
	if delim != r.delim {
		r.delim, r.searched = delim, 0
	}
	for {
		p := r.unread()
		p = p[:min(len(p), r.maxFrame)]
		from := int(max(r.searched-r.offset, 0))
		if i := bytes.IndexByte(p[from:], delim); i >= 0 {
			return r.take(0, from+i+1), nil
		}
		r.searched = r.offset + int64(len(p))
		if len(p) == r.maxFrame && r.src != nil { // a zero Reader has no limit to report
			return nil, fmt.Errorf("%w: no %q within the limit of %d bytes", refbuf.ErrTooLarge, delim, r.maxFrame)
		}
		if err := r.fill(unknown); err != nil {
			return nil, err
		}
	}
}

// Prefixed reads a length of size bytes, from 1 to 8, and returns that many bytes after it.
func (r *Reader) Prefixed(size int, order binary.ByteOrder) (*refbuf.Buf, error) {
	if err := checkPrefix(size, order); err != nil {
		return nil, err
	}
	if err := r.await(size, 0); err != nil {
		return nil, err
	}
	return r.behind(size, decodePrefix(r.unread()[:size], order))
}

// VarintPrefixed reads a length as [binary.AppendUvarint] writes it, and returns that
// many bytes after it. This is how streams of protocol buffers are delimited.
func (r *Reader) VarintPrefixed() (*refbuf.Buf, error) {
	for {
		n, size := binary.Uvarint(r.unread())
		switch {
		case size > 0:
			return r.behind(size, n)
		case size < 0 || r.Buffered() >= binary.MaxVarintLen64:
			return nil, fmt.Errorf("%w: a length prefix of more than 64 bits", refbuf.ErrTooLarge)
		}
		if err := r.fill(unknown); err != nil {
			return nil, err
		}
	}
}

// behind returns the n bytes that follow a prefix.
func (r *Reader) behind(prefix int, n uint64) (*refbuf.Buf, error) {
	if err := r.await(prefix, n); err != nil {
		return nil, err
	}
	return r.take(prefix, int(n)), nil
}

// await reads until a prefix and a frame of n bytes are buffered.
func (r *Reader) await(prefix int, n uint64) error {
	if n > uint64(r.maxFrame) || r.src == nil {
		return r.refuse(n)
	}
	for need := prefix + int(n); r.Buffered() < need; {
		if err := r.fill(need); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) refuse(n uint64) error {
	if r.src == nil {
		return errReleased
	}
	return fmt.Errorf("%w: a frame of %d bytes, with a limit of %d", refbuf.ErrTooLarge, n, r.maxFrame)
}

// Read implements [io.Reader]. With nothing buffered, it reads straight into p.
func (r *Reader) Read(p []byte) (int, error) {
	switch {
	case r.src == nil:
		return 0, errReleased
	case r.Buffered() > 0 || len(p) == 0:
		n := copy(p, r.unread())
		r.skip(n)
		return n, nil
	case r.err == nil:
		if n := r.read(p); n > 0 {
			r.offset += int64(n)
			return n, nil
		}
	}
	return 0, r.takeError()
}

// Discard skips the next n bytes, which may be more than a frame's limit. If it fails,
// the bytes that it did skip stay skipped, and it returns their number.
func (r *Reader) Discard(n int) (discarded int, err error) {
	if n < 0 {
		return 0, errNegative(n)
	}
	for discarded < n && err == nil {
		err = r.await(1, 0)
		step := min(n-discarded, r.Buffered())
		r.skip(step)
		discarded += step
	}
	if err == io.EOF && discarded > 0 {
		err = io.ErrUnexpectedEOF
	}
	return discarded, err
}

// DiscardUntil skips the bytes up to and including the next delim, however many they are,
// and returns their number. If it fails, the bytes that it did skip stay skipped.
func (r *Reader) DiscardUntil(delim byte) (int, error) {
	for discarded := 0; ; {
		if err := r.await(1, 0); err == io.EOF && discarded > 0 {
			return discarded, io.ErrUnexpectedEOF
		} else if err != nil {
			return discarded, err
		}
		_, rest, found := bytes.Cut(r.unread(), []byte{delim})
		step := r.Buffered() - len(rest)
		r.skip(step)
		if discarded += min(step, math.MaxInt-discarded); found {
			return discarded, nil
		}
	}
}

// Buffered returns how many bytes have been read from the stream and not consumed.
func (r *Reader) Buffered() int { return len(r.unread()) }

// Release drops the buffered bytes, and leaves the stream open. Frames stay valid. Later
// reads return [refbuf.ErrReleased], and a second Release does nothing.
func (r *Reader) Release() {
	r.skip(r.Buffered())
	r.window, r.searched = window{}, 0
}

func errNegative(n int) error { return fmt.Errorf("%w: a length of %d", refbuf.ErrRange, n) }
