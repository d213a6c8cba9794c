package refbuf_test

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/bits"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

func filled(a *refbuf.Allocator, text string) *refbuf.Buf {
	b := a.Get(len(text))
	must(b.WriteString(text))
	return b
}

// text returns a buffer that the test releases at its end.
func text(t *testing.T, s string) *refbuf.Buf {
	b := filled(new(refbuf.Allocator), s)
	t.Cleanup(func() { b.Release() })
	return b
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func second[T any](_ T, err error) error { return err }

// callEach calls every method of v with zero arguments, and reports the panics.
func callEach(v any, report func(method string, panicked any)) {
	for method, fn := range reflect.ValueOf(v).Methods() {
		var args []reflect.Value
		for in := range fn.Type().Ins() {
			arg := reflect.Zero(in)
			if in == reflect.TypeFor[binary.ByteOrder]() {
				arg = reflect.ValueOf(binary.BigEndian)
			}
			args = append(args, arg)
		}
		if fn.Type().IsVariadic() {
			args = args[:len(args)-1]
		}
		func() {
			defer func() { report(method.Name, recover()) }()
			fn.Call(args)
		}()
	}
}

func TestEveryMethodFailsAfterRelease(t *testing.T) {
	check := func(method string, panicked any) {
		if method == "RefCount" || method == "TryRetain" || method == "String" {
			require.Nil(t, panicked, method)
			return
		}
		err, _ := panicked.(error)
		require.ErrorIs(t, err, refbuf.ErrReleased, method)
	}
	for _, size := range []int{0, 1, 64, 4096, 2 << 20} {
		stale := refbuf.Get(size)
		view := stale.Slice(0, 0)
		require.True(t, stale.Release() && view.Release())
		next := refbuf.Get(size)
		must(next.WriteString("the next owner's"))
		callEach(stale, check)
		callEach(view, check)
		require.False(t, stale.TryRetain())
		require.Equal(t, "refbuf.Buf(released)", stale.String())
		require.Equal(t, "the next owner's", string(next.Bytes()))
		require.True(t, next.Release())
	}
	c := refbuf.NewComposite()
	c.Release()
	callEach(c, check)
	require.Contains(t, testutil.Panic(func() { new(refbuf.Buf).Len() }), "not made by Get or Wrap")
}

func TestARefusedCallChangesNothing(t *testing.T) {
	b := text(t, "abcdef")
	require.NoError(t, b.SetMaxCap(8))
	require.NoError(t, b.Skip(1))
	p := make([]byte, 4)
	for i, c := range []struct{ got, want error }{
		{second(b.Write(p)), refbuf.ErrTooLarge},
		{b.WriteUint32(binary.BigEndian, 1), refbuf.ErrTooLarge},
		{b.Grow(math.MaxInt), refbuf.ErrTooLarge},
		{second(b.Reserve(math.MaxInt)), refbuf.ErrTooLarge},
		{b.Grow(-1), refbuf.ErrRange},
		{b.Skip(-1), refbuf.ErrRange},
		{b.Skip(math.MaxInt), io.ErrUnexpectedEOF},
		{second(b.Peek(6)), io.ErrUnexpectedEOF},
		{second(b.ReadUint64(binary.BigEndian)), io.ErrUnexpectedEOF},
		{b.Commit(1), refbuf.ErrRange},
		{b.Truncate(6), refbuf.ErrRange},
		{b.SetMaxCap(5), refbuf.ErrRange},
		{b.Rewind(), refbuf.ErrNoMark},
		{second(b.WriteAt(p, 3)), refbuf.ErrRange},
		{second(b.WriteAt(p, math.MaxInt64)), refbuf.ErrRange},
		{second(b.ReadAt(p, math.MinInt64)), refbuf.ErrRange},
		{second(b.ReadAt(p, math.MaxInt64)), io.EOF},
		{second(b.Uint32At(binary.BigEndian, 3)), refbuf.ErrRange},
		{b.WriteUint24(binary.BigEndian, 1<<24), refbuf.ErrRange},
		{b.WriteInt24(binary.BigEndian, 1<<23), refbuf.ErrRange},
		{b.SetUint24(binary.BigEndian, 1, 1<<24), refbuf.ErrRange},
		{second(new(refbuf.Allocator).TryGet(-1)), refbuf.ErrRange},
		{second((&refbuf.Allocator{MaxBytesInUse: -1}).TryGet(1)), refbuf.ErrRange},
	} {
		require.ErrorIs(t, c.got, c.want, "case %d", i)
	}
	require.ErrorContains(t, second(b.WriteTo(b)), "into itself")
	require.ErrorContains(t, second(b.ReadFrom(b)), "into itself")
	require.Contains(t, testutil.Panic(func() { b.Slice(2, 6) }), "Slice(2, 6) of 5 unread bytes")
	require.Contains(t, testutil.Panic(func() { refbuf.Get(-1) }), "capacity is -1")
	if bits.UintSize == 64 {
		require.Contains(t, testutil.Panic(func() { refbuf.Get(math.MaxInt) }), "too large")
	}
	require.Equal(t, "bcdef", string(b.Bytes()))
	require.Equal(t, "refbuf.Buf(len 5, cap 8, refs 1)", b.String())
}

func TestNumbersAgreeWithEncodingBinary(t *testing.T) {
	testutil.Property(t, func(t *rapid.T) {
		v := rapid.Uint64().Draw(t, "v")
		u24, i24, f := uint32(v)&0xFFFFFF, int32(v)<<8>>8, float64(int64(v))/3
		for _, o := range []binary.ByteOrder{binary.BigEndian, binary.LittleEndian, binary.NativeEndian} {
			std := o.(binary.AppendByteOrder)
			b := refbuf.Get(0)
			require.NoError(t, errors.Join(b.WriteByte(byte(v)), b.WriteUint16(o, uint16(v)), b.WriteUint24(o, u24),
				b.WriteUint32(o, uint32(v)), b.WriteUint64(o, v), b.WriteInt24(o, i24),
				b.WriteFloat32(o, float32(f)), b.WriteFloat64(o, f), b.WriteUvarint(v), b.WriteVarint(-int64(v))))

			three := std.AppendUint32(nil, u24)[:3]
			if o.Uint16([]byte{0, 1}) == 1 {
				three = std.AppendUint32(nil, u24)[1:]
			}
			want := append(std.AppendUint16([]byte{byte(v)}, uint16(v)), three...)
			want = std.AppendUint64(std.AppendUint32(want, uint32(v)), v)
			require.Equal(t, want, must(b.Peek(len(want))))

			must(b.WriteAt(make([]byte, len(want)), 0))
			require.NoError(t, errors.Join(b.SetByte(0, byte(v)), b.SetUint16(o, 1, uint16(v)), b.SetUint24(o, 3, u24),
				b.SetUint32(o, 6, uint32(v)), b.SetUint64(o, 10, v)))
			integers := []any{byte(v), uint16(v), u24, uint32(v), v, i24}
			require.Equal(t, integers, []any{must(b.ByteAt(0)), must(b.Uint16At(o, 1)), must(b.Uint24At(o, 3)),
				must(b.Uint32At(o, 6)), must(b.Uint64At(o, 10)), must(b.Int24At(o, 18))})
			require.Zero(t, b.ReadOffset())

			require.Equal(t, integers, []any{must(b.ReadByte()), must(b.ReadUint16(o)), must(b.ReadUint24(o)),
				must(b.ReadUint32(o)), must(b.ReadUint64(o)), must(b.ReadInt24(o))})
			require.Equal(t, []any{float32(f), f, v, -int64(v)},
				[]any{must(b.ReadFloat32(o)), must(b.ReadFloat64(o)), must(b.ReadUvarint()), must(b.ReadVarint())})
			require.Equal(t, io.EOF, second(b.ReadByte()))
			b.Release()
		}
	})
	require.ErrorIs(t, second(text(t, "\x80").ReadUvarint()), io.ErrUnexpectedEOF)
	require.ErrorIs(t, second(text(t, strings.Repeat("\xff", 11)).ReadVarint()), refbuf.ErrRange)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestIO(t *testing.T) {
	content := strings.Repeat("0123456789", 1000)
	require.NoError(t, iotest.TestReader(text(t, content), []byte(content)))
	for _, wrap := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
		b := text(t, "")
		require.EqualValues(t, len(content), must(b.ReadFrom(wrap(strings.NewReader(content)))))
		var out strings.Builder
		must(b.WriteTo(&out))
		require.Equal(t, content, out.String())
		require.Zero(t, b.Len())
	}

	b := text(t, "")
	require.ErrorIs(t, second(b.ReadFrom(iotest.TimeoutReader(strings.NewReader("abc")))), iotest.ErrTimeout)
	require.ErrorIs(t, second(b.ReadFrom(readerFunc(func([]byte) (int, error) { return -1, nil }))), refbuf.ErrRange)
	require.ErrorIs(t, second(b.WriteTo(writerFunc(func([]byte) (int, error) { return 1, nil }))), io.ErrShortWrite)
	require.ErrorIs(t, second(b.WriteTo(writerFunc(func([]byte) (int, error) { return 9, nil }))), refbuf.ErrRange)
	require.ErrorIs(t, second(b.WriteTo(writerFunc(func([]byte) (int, error) { return -1, io.ErrClosedPipe }))), refbuf.ErrRange)
	require.Equal(t, "bc", string(b.Bytes()))
	require.Equal(t, []int{1, -1, 0}, []int{b.IndexByte('c'), b.IndexByte('a'), b.Index([]byte("bc"))})

	for source, left := range map[string]int{"0123456789": 0, "0123456789ab": 2} {
		b, r := text(t, ""), strings.NewReader(source)
		require.NoError(t, b.SetMaxCap(10))
		require.Equal(t, left > 0, errors.Is(second(b.ReadFrom(r)), refbuf.ErrTooLarge))
		require.Equal(t, []int{10, left}, []int{b.Len(), r.Len()}, "no byte is lost")
	}
}

func TestABufferMayMeetItsOwnBytes(t *testing.T) {
	leak.Check(t) // poisons what is let go too early
	a := new(refbuf.Allocator)
	parent := filled(a, "0123456789")
	view := parent.Slice(0, 10)
	defer view.Release()
	parent.Release()
	p := view.Bytes()
	require.NoError(t, view.Truncate(2))
	must(view.Write(p[5:]))
	require.Equal(t, "0156789", string(view.Bytes()))

	full := strings.Repeat("x", 64)
	b, out := text(t, full), new(strings.Builder)
	must(b.WriteTo(io.MultiWriter(b, out)))
	require.Equal(t, []string{full, full}, []string{out.String(), string(b.Bytes())})
	require.ErrorContains(t, second(b.ReadFrom(io.TeeReader(strings.NewReader(full), b))), "changed while")

	c := refbuf.NewComposite()
	defer c.Release()
	require.Contains(t, testutil.Panic(func() { twice := filled(a, "x"); _ = c.Add(twice, twice) }), "already released")
}

func TestAStreamDoesNotGrowTheBuffer(t *testing.T) {
	b, p := text(t, "lag"), make([]byte, 100)
	for range 10_000 {
		must(b.Write(p))
		must(b.Read(p))
	}
	require.Less(t, b.Cap(), 256)
	require.EqualValues(t, 1_000_000, b.ReadOffset())
}

func TestAReusedBufferShowsNothing(t *testing.T) {
	a := new(refbuf.Allocator)
	for range 100 {
		b := a.Get(64)
		require.Equal(t, []int{0, 0, math.MaxInt32}, []int{cap(b.Bytes()), int(b.WriteOffset()), b.MaxCap()})
		require.ErrorIs(t, b.Rewind(), refbuf.ErrNoMark)
		require.Error(t, b.Commit(1))
		require.Equal(t, make([]byte, 32), must(b.Reserve(32)))
		must(b.ReadFrom(readerFunc(func(p []byte) (int, error) {
			require.Equal(t, make([]byte, cap(p)), p)
			return copy(p, strings.Repeat("secret", 20)), io.EOF
		})))
		require.NoError(t, errors.Join(b.Skip(3), b.SetMaxCap(100)))
		require.Error(t, b.Commit(1))
		b.Mark()
		b.Release()
	}
	require.Positive(t, a.Stats().Hits)
}

func TestViews(t *testing.T) {
	leak.Check(t)
	a := new(refbuf.Allocator)
	parent := filled(a, "..abcdef")
	require.NoError(t, parent.Skip(2))
	view := parent.Slice(1, 5)
	frozen := view.ReadOnly()
	inner, clone := frozen.Slice(1, 3), frozen.Clone()

	require.NoError(t, view.SetByte(1, 'C'))
	require.Equal(t, "abCdef", string(parent.Bytes()), "a view does not copy")
	require.NoError(t, clone.WriteByte('!'))
	require.Equal(t, "bcde!", string(clone.Bytes()))
	for _, err := range []error{
		inner.WriteByte(0), second(inner.Write(nil)), second(inner.WriteString("x")), inner.SetByte(0, 0), inner.Grow(0),
		inner.WriteUint64(binary.BigEndian, 0), second(inner.Reserve(1)), second(inner.ReadFrom(strings.NewReader(""))),
	} {
		require.ErrorIs(t, err, refbuf.ErrReadOnly)
	}
	require.NoError(t, frozen.Truncate(1))
	require.ErrorIs(t, frozen.WriteByte(0), refbuf.ErrReadOnly)

	must(parent.Write(make([]byte, 1000)))
	for _, b := range []*refbuf.Buf{parent, view, frozen, clone} {
		require.True(t, b.Release())
	}
	require.Equal(t, "Cd", string(inner.Bytes()))
	require.Equal(t, 1, a.Stats().BuffersInUse)
	inner.Release()
	require.Zero(t, a.Stats().BuffersInUse)
}

func TestRetainSharesTheCursorAndAViewDoesNot(t *testing.T) {
	b := text(t, "ab")
	holder, view := b.Retain(), b.ReadOnly()
	must(holder.ReadByte())
	require.Equal(t, []int{1, 2}, []int{b.Len(), view.Len()})
	holder.Release()
	view.Release()
}

func TestWrapLeavesTheUsersMemoryAlone(t *testing.T) {
	leak.Check(t)
	memory := []byte("abc-def")
	b := refbuf.Wrap(memory[:3])
	require.Same(t, &memory[0], &b.Bytes()[0])
	require.NoError(t, b.Skip(1))
	b.Compact()
	require.NoError(t, b.WriteByte('!'))
	require.Equal(t, "bc!", string(b.Bytes()))
	b.Release()
	require.Equal(t, "abc-def", string(memory))
}

func TestSharingBetweenGoroutines(t *testing.T) {
	a := new(refbuf.Allocator)
	for i := range 500 {
		want := strconv.Itoa(i)
		b := filled(a, want).RetainN(3)
		testutil.Parallel(4, func(int) {
			view := b.ReadOnly()
			b.Release()
			assert.Equal(t, want, string(must(io.ReadAll(view))))
			view.Release()
		})
	}
	require.Zero(t, a.Stats().BuffersInUse)
}
