package refio_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

// A framing is a way to cut frames, with its encoding.
type framing struct {
	encode func(body string) string
	next   func(r *refio.Reader, n int) (*refbuf.Buf, error)
}

func prefixed(size int, order binary.ByteOrder) framing {
	return framing{func(body string) string {
		prefix := make([]byte, 8)
		if order.PutUint64(prefix, uint64(len(body))); order == binary.BigEndian {
			prefix = prefix[8-size:]
		}
		return string(prefix[:size]) + body
	}, func(r *refio.Reader, _ int) (*refbuf.Buf, error) { return r.Prefixed(size, order) }}
}

var framings = map[string]framing{
	"Next":           {strings.Clone, (*refio.Reader).Next},
	"Until":          {strings.Clone, func(r *refio.Reader, _ int) (*refbuf.Buf, error) { return r.Until('\n') }},
	"3 bytes, big":   prefixed(3, binary.BigEndian),
	"4 bytes, small": prefixed(4, binary.LittleEndian),
	"8 bytes, big":   prefixed(8, binary.BigEndian),
	"varint": {
		func(body string) string { return string(binary.AppendUvarint(nil, uint64(len(body)))) + body },
		func(r *refio.Reader, _ int) (*refbuf.Buf, error) { return r.VarintPrefixed() },
	},
}

func eachFraming(t *testing.T, test func(*testing.T, framing)) {
	for name, f := range framings {
		t.Run(name, func(t *testing.T) { leak.Check(t); test(t, f) })
	}
}

// line returns n bytes that suit every framing.
func line(n int) string { return strings.Repeat("abcdefg", n/7+1)[:n-1] + "\n" }

func TestFramesOutliveTheReaderHoweverTheyArrive(t *testing.T) {
	sizes := []int{1, 5, 200, 4096, 3, 20_000, 1}
	eachFraming(t, func(t *testing.T, f framing) {
		stream := ""
		for _, n := range sizes {
			stream += f.encode(line(n))
		}
		for _, wrap := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
			r := refio.NewReader(wrap(strings.NewReader(stream)))
			var frames []*refbuf.Buf
			for _, n := range sizes {
				frame, err := f.next(r, n)
				require.NoError(t, err)
				frames = append(frames, frame)
			}
			require.Equal(t, io.EOF, outcome(f.next(r, 1)))
			r.Release()
			for i, frame := range frames {
				require.Equal(t, line(sizes[i]), outcome(frame, nil))
			}
		}
	})
}

func TestACutFrameOrAnErrorLosesNoBytes(t *testing.T) {
	eachFraming(t, func(t *testing.T, f framing) {
		stream := f.encode(line(130))
		for _, cut := range []int{1, 2, 9, len(stream) - 1} {
			for cause, want := range map[error]error{io.EOF: io.ErrUnexpectedEOF, iotest.ErrTimeout: iotest.ErrTimeout} {
				src := iotest.DataErrReader(io.MultiReader(strings.NewReader(stream[:cut]), iotest.ErrReader(cause)))
				r := refio.NewReader(readFunc(func(p []byte) (int, error) { return src.Read(p) }))
				require.Equal(t, want, outcome(f.next(r, 130)))
				src = strings.NewReader(stream[cut:])
				require.Equal(t, line(130), outcome(f.next(r, 130)))
			}
		}
	})
}

func TestTheLimitIsExactAndConsumesNothing(t *testing.T) {
	eachFraming(t, func(t *testing.T, f framing) {
		r := refio.NewReader(strings.NewReader(f.encode(line(10))+f.encode(line(11))), refio.WithMaxFrame(10))
		require.Equal(t, line(10), outcome(f.next(r, 10)))
		require.ErrorIs(t, failure(f.next(r, 11)), refbuf.ErrTooLarge)
		rest, err := io.ReadAll(r)
		require.NoError(t, err)
		require.Equal(t, f.encode(line(11)), string(rest))
	})
}

func TestMemoryFollowsWhatHasArrived(t *testing.T) {
	for _, arrived := range []int{0, 10, 100_000, 1_000_000} {
		var a refbuf.Allocator
		stream := append(binary.BigEndian.AppendUint32(nil, 16<<20), make([]byte, arrived)...)
		r := refio.NewReader(bytes.NewReader(stream), refio.WithAllocator(&a))
		require.ErrorIs(t, failure(r.Next(16<<20+1)), refbuf.ErrTooLarge)
		require.Zero(t, a.Stats().Misses)
		require.Equal(t, io.ErrUnexpectedEOF, outcome(r.Prefixed(4, binary.BigEndian)))
		require.LessOrEqual(t, a.Stats().BytesInUse, int64(3*arrived+20<<10))
		r.Release()
		require.Zero(t, a.Stats().BuffersInUse)
	}
}

func TestHugeAndMalformedLengths(t *testing.T) {
	r := refio.NewReader(bytes.NewReader(bytes.Repeat([]byte{0xFF}, 10)), refio.WithMaxFrame(math.MaxInt))
	defer r.Release()
	require.ErrorIs(t, failure(r.Prefixed(8, binary.BigEndian)), refbuf.ErrTooLarge)
	require.ErrorIs(t, failure(r.Prefixed(4, binary.BigEndian)), refbuf.ErrTooLarge)
	require.ErrorIs(t, failure(r.VarintPrefixed()), refbuf.ErrTooLarge)
	require.ErrorIs(t, failure(r.Next(math.MaxInt)), refbuf.ErrTooLarge)
	require.Equal(t, 10, r.Buffered())
}

func TestAFrameIsTheMemoryThatWasReadInto(t *testing.T) {
	var first *byte
	r := refio.NewReader(readFunc(func(p []byte) (int, error) { first = &p[0]; return copy(p, line(500)), nil }))
	frame, err := r.Next(500)
	require.NoError(t, err)
	defer frame.Release()
	require.Same(t, first, &frame.Bytes()[0])
}

func TestAStreamNeverSeesAnEarlierUsersBytes(t *testing.T) {
	var a refbuf.Allocator
	for range 10 {
		r := refio.NewReader(readFunc(func(p []byte) (int, error) {
			require.NotContains(t, string(p), "secret")
			return copy(p, "secret"), nil
		}), refio.WithAllocator(&a))
		require.Equal(t, "secret", outcome(r.Next(6)))
	}
}

// Each block is counted whole, which bounds the bytes that were moved into it.
func TestOneByteAtATimeCostsLinearWork(t *testing.T) {
	work := func(n int, a *refbuf.Allocator, use func(*refio.Reader)) (bytes int) {
		left := 0
		r := refio.NewReader(readFunc(func(p []byte) (int, error) {
			if len(p) != left {
				bytes += len(p)
			}
			left, p[0] = len(p)-1, 'x'
			return 1, nil
		}), refio.WithMaxFrame(n), refio.WithAllocator(a))
		defer r.Release()
		use(r)
		return bytes
	}
	for _, n := range []int{5_000, 50_000} {
		for name, use := range map[string]func(*refio.Reader){
			"Next":  func(r *refio.Reader) { require.NoError(t, failure(r.Next(n))) },
			"Until": func(r *refio.Reader) { require.ErrorIs(t, failure(r.Until('\n')), refbuf.ErrTooLarge) },
			"a sliding Peek": func(r *refio.Reader) {
				for range n {
					_, _ = r.Peek(n)
					_, _ = r.Discard(1)
				}
				require.Equal(t, n-1, r.Buffered())
			},
		} {
			var a refbuf.Allocator
			require.Less(t, work(n, &a, use), 4*n+20<<10, name)
			require.Less(t, a.Stats().Hits+a.Stats().Misses, uint64(20), name)
		}
	}
}

// A delimiter is planted among the bytes that have been searched, and must not be found.
func TestUntilSearchesEachByteOnce(t *testing.T) {
	var seen []byte
	r := refio.NewReader(iotest.TimeoutReader(readFunc(func(p []byte) (int, error) {
		if seen != nil {
			return copy(p, "c\nd"), nil
		}
		seen = p
		return copy(p, "ab"), nil
	})))
	require.Equal(t, iotest.ErrTimeout, outcome(r.Until('\n')))
	seen[1] = '\n'
	require.Equal(t, "a\nc\n", outcome(r.Until('\n')))
	require.Equal(t, "d", outcome(r.Until('d')))
}

func TestTheReaderHoldsNoBlockThatItDoesNotNeed(t *testing.T) {
	var a refbuf.Allocator
	var rooms []int
	src := io.MultiReader(strings.NewReader(line(1<<20)), iotest.OneByteReader(strings.NewReader(line(20))))
	r := refio.NewReader(readFunc(func(p []byte) (int, error) {
		rooms = append(rooms, len(p))
		return src.Read(p)
	}), refio.WithAllocator(&a))
	require.NoError(t, failure(r.Next(1<<20)))
	rooms = nil
	for range 20 {
		require.Zero(t, a.Stats().BuffersInUse)
		require.NoError(t, failure(r.Next(1)))
	}
	require.Equal(t, io.EOF, outcome(r.Next(1)))
	require.Zero(t, a.Stats().BuffersInUse)
	require.Equal(t, []int{4096, 128}, []int{rooms[0], rooms[20]}, "little for a stream that may be silent, and less for a trickle")
}

func TestABudgetRefusesWithoutLoss(t *testing.T) {
	a := &refbuf.Allocator{MaxBytesInUse: 2048}
	hog := a.Get(2048)
	r := refio.NewReader(strings.NewReader(line(500)), refio.WithAllocator(a))
	require.ErrorIs(t, failure(r.Next(500)), refbuf.ErrBudget)
	hog.Release()
	require.Equal(t, line(500), outcome(r.Next(500)), "though a whole block is over the budget")
}

func TestItIsAnIOReader(t *testing.T) {
	r := refio.NewReader(strings.NewReader(line(10_000)))
	p, err := r.Peek(3)
	require.NoError(t, err)
	require.Equal(t, "abc", string(p))
	require.NoError(t, iotest.TestReader(r, []byte(line(10_000))))
}

func TestBrokenStreamsAndMisuse(t *testing.T) {
	leak.Check(t)
	for n, want := range map[int]error{0: io.ErrNoProgress, -1: refbuf.ErrRange, 1 << 20: refbuf.ErrRange} {
		r := refio.NewReader(readFunc(func([]byte) (int, error) { return n, nil }))
		require.ErrorIs(t, failure(r.Next(1)), want)
		_, err := r.Read(make([]byte, 1))
		require.ErrorIs(t, err, want)
	}
	require.Equal(t, "boom", testutil.Panic(func() {
		_, _ = refio.NewReader(readFunc(func([]byte) (int, error) { panic("boom") })).Next(1)
	}))

	r := refio.NewReader(strings.NewReader("abc"))
	require.Equal(t, "a", outcome(r.Next(1)))
	_, negative := r.Discard(-1)
	for _, err := range []error{negative, failure(r.Next(-1)), failure(r.Prefixed(9, binary.BigEndian)), failure(r.Prefixed(2, nil))} {
		require.ErrorIs(t, err, refbuf.ErrRange)
	}
	r.Release()
	r.Release()
	for _, r := range []*refio.Reader{r, {}} {
		for name, f := range framings {
			require.ErrorIs(t, failure(f.next(r, 1)), refbuf.ErrReleased, name)
		}
		_, err := r.Read(nil)
		require.ErrorIs(t, err, refbuf.ErrReleased)
	}

	for message, call := range map[string]func(){
		"nil reader":            func() { refio.NewReader(nil) },
		"nil writer":            func() { refio.NewWriter(nil) },
		"nil Allocator":         func() { refio.WithAllocator(nil) },
		"WithMaxFrame needs":    func() { refio.WithMaxFrame(0) },
		"WithMaxQueued needs":   func() { refio.WithMaxQueued(-1) },
		"not made by NewWriter": func() { _ = new(refio.Writer).TrySend(text("x")) },
		"not made by Open":      func() { _, _ = new(refio.Content).Read(nil) },
		"buffer is nil":         func() { refio.Open(nil) },
	} {
		require.Contains(t, testutil.Panic(call), message)
	}
}

func TestAHugeBlockIsLeftOnceItsFrameIsGone(t *testing.T) {
	eachFraming(t, func(t *testing.T, f framing) {
		var a refbuf.Allocator
		const huge = 1<<20 + 1000
		stream := f.encode(line(huge)) + f.encode(line(5))[:1]
		r := refio.NewReader(io.MultiReader(strings.NewReader(stream), iotest.ErrReader(iotest.ErrTimeout)), refio.WithAllocator(&a))
		defer r.Release()
		require.NoError(t, failure(f.next(r, huge)))
		require.Equal(t, iotest.ErrTimeout, outcome(f.next(r, 5)))
		require.Less(t, a.Stats().BytesInUse, int64(256<<10), "for one unread byte")
	})
}
