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

// FuzzReader compares a Reader, whose stream stutters, with slicing the same bytes.
func FuzzReader(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 100 {
		stream, calls := make([]byte, 50*i), make([]byte, 200)
		for _, p := range [][]byte{stream, calls} {
			for j := range p {
				p[j] = byte(random.Uint64() >> random.UintN(4) & 0xFF >> random.UintN(3))
			}
		}
		f.Add(stream, calls, uint64(i))
	}
	f.Fuzz(func(t *testing.T, stream, calls []byte, seed uint64) {
		const limit = 200
		var a refbuf.Allocator
		random, src := rand.New(rand.NewPCG(seed, 0)), bytes.NewReader(stream)
		r := refio.NewReader(readFunc(func(p []byte) (int, error) {
			n, err := src.Read(p[:min(len(p), random.IntN(1<<random.IntN(10)))])
			if err == nil && random.IntN(8) == 0 {
				err = iotest.ErrTimeout
			}
			return n, err
		}), refio.WithMaxFrame(limit), refio.WithAllocator(&a))

		held := map[*refbuf.Buf][]byte{}
		for ; len(calls) >= 2; calls = calls[2:] {
			var next func() (*refbuf.Buf, error)
			prefix, size, arg := 0, uint64(calls[1]), calls[1]
			switch calls[0] % 5 {
			case 0:
				next = func() (*refbuf.Buf, error) { return r.Next(int(arg)) }
			case 1:
				next = func() (*refbuf.Buf, error) { return r.Until(arg) }
				if size = uint64(bytes.IndexByte(stream, arg) + 1); size == 0 {
					size = uint64(len(stream) + 1)
				}
			case 2:
				next = func() (*refbuf.Buf, error) { return r.Prefixed(1, binary.LittleEndian) }
				if prefix, size = 1, 0; len(stream) > 0 {
					size = uint64(stream[0])
				}
			case 3:
				next = r.VarintPrefixed
				if size, prefix = binary.Uvarint(stream); prefix < 0 || prefix == 0 && len(stream) >= binary.MaxVarintLen64 {
					size = limit + 1
				} else if prefix == 0 {
					prefix = len(stream) + 1
				}
			case 4:
				n, err := r.Discard(int(arg))
				require.Equal(t, n == int(arg), err == nil)
				stream = stream[n:]
				continue
			}
			frame, err := next()
			for errors.Is(err, iotest.ErrTimeout) {
				frame, err = next()
			}
			switch end := prefix + int(size); {
			case size > limit:
				require.ErrorIs(t, err, refbuf.ErrTooLarge)
			case end <= len(stream):
				require.NoError(t, err)
				held[frame], stream = stream[prefix:end], stream[end:]
			case len(stream) == 0:
				require.Equal(t, io.EOF, err)
			default:
				require.Equal(t, io.ErrUnexpectedEOF, err)
			}
		}
		r.Release()
		for frame, want := range held {
			require.Equal(t, string(want), outcome(frame, nil))
		}
		require.Zero(t, a.Stats().BuffersInUse)
	})
}
