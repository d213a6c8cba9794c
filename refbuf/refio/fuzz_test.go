package refio_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

// FuzzReader compares a Reader, whose stream stutters, with slicing the same bytes. The budget
// is none, or slack more than the least that is promised to be enough.
func FuzzReader(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 100 {
		stream, calls := make([]byte, 10*i), make([]byte, 200)
		for _, p := range [][]byte{stream, calls} {
			for j := range p {
				p[j] = byte(random.Uint64() >> random.UintN(4) & 0xFF >> random.UintN(3))
			}
		}
		f.Add(stream, calls, uint64(i), uint16(1+random.IntN(1<<random.IntN(16))), uint16(random.IntN(1<<random.IntN(16))))
	}
	f.Fuzz(func(t *testing.T, piece, calls []byte, seed uint64, limit, slack uint16) {
		c := &readerCheck{T: t, limit: max(int(limit), 1), held: map[*refbuf.Buf][]byte{}}
		if seed%4 > 0 {
			c.blocks.MaxBytesInUse = int64(2*(c.limit+binary.MaxVarintLen64) + 64 + int(slack))
		}
		random := rand.New(rand.NewPCG(seed, 0))
		c.rest = bytes.Repeat(piece, 1<<random.IntN(8))
		src, longest := bytes.NewReader(c.rest), 8+random.IntN(10)
		c.r = refio.NewReader(readFunc(func(p []byte) (int, error) {
			n, err := src.Read(p[:min(len(p), random.IntN(1<<random.IntN(longest)))])
			if err == nil && random.IntN(8) == 0 {
				err = iotest.ErrTimeout
			}
			return n, err
		}), refio.WithMaxFrame(c.limit), refio.WithAllocator(&c.blocks))
		for ; len(calls) >= 2; calls = calls[2:] {
			c.call(calls[0], calls[1])
			if budget := c.blocks.MaxBytesInUse; budget > 0 {
				require.LessOrEqual(t, c.blocks.Stats().BytesInUse, budget)
			}
		}
		c.r.Release()
		c.releaseFrames()
		require.Zero(t, c.blocks.Stats().BuffersInUse)
	})
}

// A readerCheck knows what its Reader has yet to return, and what each frame must hold.
type readerCheck struct {
	*testing.T
	r      *refio.Reader
	blocks refbuf.Allocator
	limit  int
	rest   []byte
	held   map[*refbuf.Buf][]byte
}

func (c *readerCheck) releaseFrames() {
	for frame, want := range c.held {
		require.True(c, outcome(frame, nil) == string(want), "a frame of %d bytes is wrong", len(want))
	}
	clear(c.held)
}

// retry repeats a call after each timeout, and after a refusal that frames may have caused.
func (c *readerCheck) retry(call func() error) error {
	for {
		switch err := call(); {
		case errors.Is(err, refbuf.ErrBudget):
			require.NotEmpty(c, c.held, "the Reader waits for memory that it holds itself: %v", err)
			c.releaseFrames()
		case !errors.Is(err, iotest.ErrTimeout):
			return err
		}
	}
}

func (c *readerCheck) call(op, arg byte) {
	n, delimited := int(arg)<<(op/8%8), bytes.IndexByte(c.rest, arg)+1
	if delimited == 0 {
		delimited = len(c.rest) + 1
	}
	switch op % 8 {
	case 0:
		c.frame(0, uint64(n), func() (*refbuf.Buf, error) { return c.r.Next(n) })
	case 1:
		c.frame(0, uint64(delimited), func() (*refbuf.Buf, error) { return c.r.Until(arg) })
	case 2:
		size, order, padded := 1+int(arg%8), binary.ByteOrder(binary.LittleEndian), make([]byte, 8)
		if arg&8 != 0 {
			order = binary.BigEndian
			copy(padded[8-size:], c.rest)
		} else {
			copy(padded[:size], c.rest)
		}
		if len(c.rest) < size {
			clear(padded)
		}
		c.frame(size, order.Uint64(padded), func() (*refbuf.Buf, error) { return c.r.Prefixed(size, order) })
	case 3:
		size, prefix := binary.Uvarint(c.rest)
		if prefix < 0 || prefix == 0 && len(c.rest) >= binary.MaxVarintLen64 {
			size = uint64(c.limit + 1)
		} else if prefix == 0 {
			prefix = len(c.rest) + 1
		}
		c.frame(prefix, size, c.r.VarintPrefixed)
	case 4:
		var p []byte
		if c.expect(0, uint64(n), c.retry(func() (err error) { p, err = c.r.Peek(n); return err })) {
			require.True(c, bytes.Equal(c.rest[:n], p))
		}
	case 5:
		c.discard(n, func(done int) (int, error) { return c.r.Discard(n - done) })
	case 6:
		c.discard(delimited, func(int) (int, error) { return c.r.DiscardUntil(arg) })
	case 7:
		p := make([]byte, n)
		got, _ := c.r.Read(p)
		require.True(c, bytes.HasPrefix(c.rest, p[:got]))
		c.rest = c.rest[got:]
	}
}

// expect checks the result of waiting for a prefix and size more bytes.
func (c *readerCheck) expect(prefix int, size uint64, err error) bool {
	switch {
	case size > uint64(c.limit):
		require.ErrorIs(c, err, refbuf.ErrTooLarge)
	case prefix+int(size) <= len(c.rest):
		require.NoError(c, err)
	case len(c.rest) == 0:
		require.Equal(c, io.EOF, err)
	default:
		require.Equal(c, io.ErrUnexpectedEOF, err)
	}
	return err == nil
}

func (c *readerCheck) frame(prefix int, size uint64, next func() (*refbuf.Buf, error)) {
	var frame *refbuf.Buf
	if c.expect(prefix, size, c.retry(func() (err error) { frame, err = next(); return err })) {
		end := prefix + int(size)
		c.held[frame], c.rest = c.rest[prefix:end], c.rest[end:]
	}
}

func (c *readerCheck) discard(want int, next func(done int) (int, error)) {
	done := 0
	err := c.retry(func() error { n, err := next(done); done += n; return err })
	require.Equal(c, min(want, len(c.rest)), done)
	require.Equal(c, done == want, err == nil, "error: %v", err)
	c.rest = c.rest[done:]
}
