package refbuf_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

func TestABufferKeepsItsShareOfAnOverdrawnBudget(t *testing.T) {
	const size = 64 << 10
	a, p := &refbuf.Allocator{MaxBytesInUse: 4 * size}, make([]byte, size)
	queue, stream := a.Get(size), a.Get(0)
	must(queue.Write(p))
	streams["Write"](stream, p)
	hog := a.Get(8 * size)

	for range size / 64 {
		must(0, queue.Skip(64))
		require.NoError(t, second(queue.Write(p[:64])), "the write needs no more capacity")
	}
	require.ErrorIs(t, queue.WriteByte(0), refbuf.ErrBudget)
	stream.Reset()
	require.Less(t, stream.Cap(), 1<<10, "shrinking is not refused")

	hog.Release()
	stream.Release()
	require.EqualValues(t, size, a.Stats().BytesInUse)
	queue.Release()
	must(a.TryGet(4 * size)).Release()
}

// A decoder with a fixed buffer takes the whole frames, compacts, and reads into what is left.
func TestCompactMakesRoomForTheRestOfAFrame(t *testing.T) {
	const size = 64 << 10
	b := refbuf.Get(size)
	defer b.Release()
	for range 3 {
		for _, frame := range []int{100, size - 10, 5, size, 3000, size - 1} {
			if b.Len() < frame {
				b.Compact()
				must(0, b.Commit(len(must(b.Reserve(b.Cap()-b.Len())))))
			}
			require.NoError(t, b.Skip(frame))
			require.LessOrEqual(t, b.Cap(), size)
		}
		b.Reset()
	}
}

func TestABufferThatIsEmptiedByTruncateShrinks(t *testing.T) {
	large := make([]byte, 1<<20)
	b := refbuf.Get(64)
	defer b.Release()
	for _, n := range []int{len(large), 100, 100} {
		must(b.Write(large[:n]))
		must(0, b.Truncate(0))
	}
	require.Less(t, b.Cap(), 1<<10)

	must(0, b.Grow(len(large)))
	for range 100 {
		must(b.Write(large[:100]))
		must(0, b.Truncate(0))
	}
	require.GreaterOrEqual(t, b.Cap(), len(large), "the room that Grow promised stays")
}
