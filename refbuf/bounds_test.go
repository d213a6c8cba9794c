package refbuf_test

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

// A meter counts the bytes that a buffer copies, by watching where its unread bytes are.
type meter struct {
	origin uintptr // where offset zero would be
	moved  int
}

// look must follow each call that may move the bytes, of which there were held before it.
func (m *meter) look(b *refbuf.Buf, held int) {
	p := b.Bytes()
	origin := uintptr(unsafe.Pointer(unsafe.SliceData(p))) - uintptr(b.ReadOffset())
	if len(p) == 0 {
		origin = 0
	} else if m.origin != 0 && origin != m.origin {
		m.moved += held
	}
	m.origin = origin
}

func allocated(fn func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	fn()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func TestAFullQueueCostsWhatItMoves(t *testing.T) {
	const step = 256
	var view *refbuf.Buf
	look := func(b *refbuf.Buf) {
		if view != nil {
			view.Release()
		}
		view = b.Slice(0, step)
	}
	for name, c := range map[string]struct {
		limited bool
		budget  float64 // times the size
		each    func(*refbuf.Buf)
	}{
		"at its maximum":             {limited: true},
		"at its budget":              {budget: 1},
		"near its budget":            {budget: 1.01},
		"too large to double":        {budget: 1.75},
		"at both":                    {limited: true, budget: 1},
		"at its maximum, with views": {limited: true, each: look},
		"compacted at each step":     {each: (*refbuf.Buf).Compact},
		"compacted at its budget":    {budget: 1, each: (*refbuf.Buf).Compact},
		"truncated beside a view": {each: func(b *refbuf.Buf) {
			look(b)
			must(0, b.Truncate(b.Len()-1))
			must(0, b.WriteByte(0))
		}},
	} {
		for _, size := range []int{64 << 10, 640 << 10} {
			a := &refbuf.Allocator{MaxBytesInUse: int64(c.budget * float64(size))}
			b, p := must(a.TryGet(size)), make([]byte, step)
			must(b.Write(make([]byte, size)))
			if c.limited {
				require.NoError(t, b.SetMaxCap(size))
			}
			var m meter
			for range 2 * size / step {
				must(0, b.Skip(step))
				must(b.Write(p))
				if m.look(b, size); c.each != nil {
					c.each(b)
					m.look(b, size)
				}
				if m.moved > 10*2*size {
					t.Fatalf("%s: moved %d bytes in a queue of %d", name, m.moved, size)
				}
			}
			require.LessOrEqual(t, b.Cap(), b.MaxCap(), name)
			if c.budget > 0 {
				require.LessOrEqual(t, a.Stats().BytesInUse, a.MaxBytesInUse, name)
			}
			b.Release()
		}
	}
	view.Release()
}

// opaque hides a reader's type.
type opaque struct{ io.Reader }

func TestGrowthUnderABudgetIsLinear(t *testing.T) {
	for _, unit := range []int{100 << 10, 1 << 20} {
		for _, budget := range []int{5, 6, 7} {
			a := &refbuf.Allocator{MaxBytesInUse: int64(budget * unit)}
			b, source := a.Get(64), opaque{bytes.NewReader(make([]byte, 8*unit))}
			require.Less(t, allocated(func() { require.ErrorIs(t, second(b.ReadFrom(source)), refbuf.ErrBudget) }), 4*budget*unit)
			require.GreaterOrEqual(t, b.Len(), budget*unit/2)
			b.Release()
		}
	}

	a := &refbuf.Allocator{MaxBytesInUse: 7 << 20}
	b, source := a.Get(64), opaque{bytes.NewReader(make([]byte, 3<<20))}
	require.Less(t, allocated(func() { must(b.ReadFrom(source)) }), 16<<20)
	b.Release()
}

func TestGrowthIsLinearWhileTheBudgetTricklesBack(t *testing.T) {
	const size, step = 256 << 10, 256
	a := &refbuf.Allocator{MaxBytesInUse: 3 * size}
	b := a.Get(size)
	defer b.Release()
	must(b.Write(make([]byte, size)))
	var others []*refbuf.Buf
	for range size / step {
		others = append(others, a.Get(step))
	}
	var m meter
	for _, other := range others {
		other.Release()
		if err := b.Grow(step); err == nil {
			must(b.Write(make([]byte, step)))
		}
		m.look(b, b.Len())
	}
	require.Greater(t, b.Len(), size+size/4)
	require.Less(t, m.moved, 10*size)
}

func TestACompositeQueueCostsWhatItMoves(t *testing.T) {
	payload := []byte("part")
	once := writerFunc(func([]byte) (int, error) { return 0, io.ErrNoProgress })
	for _, parts := range []int{1000, 10_000} {
		c := refbuf.NewComposite()
		for range parts {
			must(0, c.Add(refbuf.Wrap(payload)))
		}
		moved, steps := 0, 3*parts
		require.Less(t, allocated(func() {
			for range steps {
				second := refbuf.PartAddress(c, 1)
				must(0, errors.Join(c.Skip(len(payload)), c.Add(refbuf.Wrap(payload))))
				if refbuf.PartAddress(c, 0) != second {
					moved += parts
				}
				_, _ = c.WriteTo(once) // a consumer that takes nothing
			}
		}), 1000*steps)
		require.LessOrEqual(t, moved, 2*steps)

		must(0, c.Skip(c.Len()-1))
		c.Compact()
		require.Less(t, refbuf.PartRoom(c), 100, "the room for parts follows their number")
		c.Release()
	}
}

// streams are the ways in which a program passes a message through a buffer.
var streams = map[string]func(b *refbuf.Buf, p []byte){
	"Write":   func(b *refbuf.Buf, p []byte) { must(0, b.Skip(must(b.Write(p)))) },
	"Compact": func(b *refbuf.Buf, p []byte) { must(0, b.Skip(must(b.Write(p)))); b.Compact() },
	"Reset":   func(b *refbuf.Buf, p []byte) { must(b.Write(p)); b.Reset() },
	"Grow":    func(b *refbuf.Buf, p []byte) { must(0, b.Grow(len(p))); must(0, b.Skip(must(b.Write(p)))) },
	"ReadFrom": func(b *refbuf.Buf, p []byte) {
		must(b.ReadFrom(opaque{bytes.NewReader(p)}))
		must(b.WriteTo(io.Discard))
	},
	"Reserve": func(b *refbuf.Buf, p []byte) {
		must(b.Reserve(2 * len(p)))
		must(0, errors.Join(b.Commit(len(p)), b.Skip(len(p))))
	},
	"never empty": func(b *refbuf.Buf, p []byte) { must(b.Write(p)); must(0, b.Skip(b.Len()-1)) },
}

func TestAStreamShrinksAfterALargeMessage(t *testing.T) {
	large := make([]byte, 4<<20)
	for name, pass := range streams {
		a := new(refbuf.Allocator)
		b := a.Get(64)
		pass(b, large)
		for range 20 {
			pass(b, large[:100])
		}
		require.LessOrEqual(t, a.Stats().BytesInUse, int64(2<<10), name)
		b.Release()
	}
}

func TestRecurringLargeMessagesDoNotThrash(t *testing.T) {
	large := make([]byte, 200<<10)
	for name, pass := range streams {
		a := &refbuf.Allocator{Unpooled: true}
		b := a.Get(64)
		rounds := func() uint64 {
			for range 5 {
				pass(b, large)
				for range 100 {
					pass(b, large[:100])
				}
			}
			return a.Stats().Misses
		}
		require.Equal(t, rounds(), rounds(), name)

		for range 2000 {
			pass(b, large[:1000])
		}
		require.LessOrEqual(t, b.Cap(), 8<<10, "%s: once they stop", name)
		b.Release()
	}
}

func TestShrinkingKeepsWhatWasAskedFor(t *testing.T) {
	a, p := &refbuf.Allocator{Unpooled: true}, make([]byte, 100)
	sized, grown := a.Get(1<<20), a.Get(0)
	require.NoError(t, grown.Grow(1<<20))
	for range 1000 {
		streams["Reset"](sized, p)
		streams["Compact"](grown, p)
	}
	require.Equal(t, []int{1 << 20, 1 << 20}, []int{sized.Cap(), grown.Cap()})
	sized.Release()
	grown.Release()
}

func TestFramesThatWaitHoldLittleMoreThanTheirBytes(t *testing.T) {
	for most, reserve := range map[int64]func(*refbuf.Buf) ([]byte, error){
		32 << 10: func(b *refbuf.Buf) ([]byte, error) { return b.Reserve(4096) },
		16 << 10: func(b *refbuf.Buf) ([]byte, error) { return b.ReserveBetween(10, 4096) },
	} {
		a := new(refbuf.Allocator)
		b := a.Get(0)
		for range 1000 {
			copy(must(reserve(b)), "ten bytes.")
			require.NoError(t, b.Commit(10))
			frame := b.Slice(0, 10)
			defer func() {
				require.Equal(t, "ten bytes.", string(frame.Bytes()))
				frame.Release()
			}()
			require.NoError(t, b.Skip(10))
		}
		require.LessOrEqual(t, a.Stats().BytesInUse, most)
		b.Release()
	}
}

func TestReserveBetween(t *testing.T) {
	b := text(t, strings.Repeat("x", 60))
	require.Len(t, must(b.ReserveBetween(0, 2)), 2)
	require.Len(t, must(b.ReserveBetween(1, 100)), 4)
	require.Len(t, must(b.ReserveBetween(5, 100)), 100)
	require.NoError(t, b.SetMaxCap(300))
	require.Len(t, must(b.ReserveBetween(200, 1000)), 240)
	require.ErrorIs(t, second(b.ReserveBetween(241, 1000)), refbuf.ErrTooLarge)
	require.ErrorIs(t, second(b.ReserveBetween(2, 1)), refbuf.ErrRange)
	require.ErrorIs(t, second(b.ReserveBetween(-1, 1)), refbuf.ErrRange)
}

func TestReadingAKnownLengthDoesNotGrow(t *testing.T) {
	const n = 4096
	content := strings.Repeat("x", n)
	for _, read := range []func(*refbuf.Buf) (int64, error){
		func(b *refbuf.Buf) (int64, error) { return io.CopyN(b, opaque{strings.NewReader(content + "more")}, n) },
		func(b *refbuf.Buf) (int64, error) { return b.ReadFrom(strings.NewReader(content)) },
		func(b *refbuf.Buf) (int64, error) { return b.ReadFrom(text(t, content)) },
	} {
		b := refbuf.Get(n)
		require.EqualValues(t, n, must(read(b)))
		require.Equal(t, n, b.Cap())
		b.Release()
	}
}
