package refbuf_test

import (
	"encoding/binary"
	"io"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// brokenOrder panics in each method.
type brokenOrder struct{ binary.ByteOrder }

func TestNoFailureLeavesStaleBytesReadable(t *testing.T) {
	testutil.NoGC(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	read := func(fn func(b *refbuf.Buf, p []byte) (int, error)) func(*refbuf.Buf) {
		return func(b *refbuf.Buf) { must(b.ReadFrom(readerFunc(func(p []byte) (int, error) { return fn(b, p) }))) }
	}
	for name, fail := range map[string]func(*refbuf.Buf){
		"a nil order":            func(b *refbuf.Buf) { _ = b.WriteUint64(nil, 0) },
		"a nil order, 24 bits":   func(b *refbuf.Buf) { _ = b.WriteInt24(nil, 0) },
		"an order that panics":   func(b *refbuf.Buf) { _ = b.WriteFloat32(brokenOrder{}, 0) },
		"a reader that panics":   read(func(*refbuf.Buf, []byte) (int, error) { panic("boom") }),
		"one that fills nothing": read(func(_ *refbuf.Buf, p []byte) (int, error) { return len(p), io.ErrNoProgress }),
		"one that claims more":   read(func(_ *refbuf.Buf, p []byte) (int, error) { return len(p) + 1, nil }),
		"one that resets":        read(func(b *refbuf.Buf, p []byte) (int, error) { b.Reset(); return len(p), nil }),
		"a writer that panics": func(b *refbuf.Buf) {
			must(0, b.WriteByte(0))
			must(b.WriteTo(writerFunc(func(p []byte) (int, error) { panic(string(p[:cap(p)])) })))
		},
	} {
		a := new(refbuf.Allocator)
		filled(a, strings.Repeat("S", 64)).Release()
		b := a.Get(64)
		require.EqualValues(t, 1, a.Stats().Hits)
		message := testutil.Panic(func() { fail(b) })
		require.NotEmpty(t, message, name)
		for b.Commit(1) == nil {
			continue
		}
		require.NotContains(t, string(b.Bytes())+message, "SS", name)
		b.Release()
	}
	require.Contains(t, testutil.Panic(func() { _, _ = text(t, "ab").ReadUint16(nil) }), "nil ByteOrder")
}

func TestABufferMayMeetItsOwnBytesAsAString(t *testing.T) {
	leak.Check(t)
	content := strings.Repeat("x", 64)
	b := text(t, content)
	must(b.WriteString(unsafe.String(&b.Bytes()[0], 64)))
	require.Equal(t, content+content, string(b.Bytes()))
}

func TestAKeptHandleDoesNotKeepAForgottenBuffer(t *testing.T) {
	defer leak.SetLevel(leak.SetLevel(leak.Disabled))
	same := func(b *refbuf.Buf) *refbuf.Buf { return b }
	for name, c := range map[string]struct {
		a          *refbuf.Allocator
		size, uses int
		use        func(*refbuf.Buf) *refbuf.Buf
	}{
		"little used": {new(refbuf.Allocator), 64, 100, same},
		"large":       {new(refbuf.Allocator), 20 << 10, 1000, same},
		"grown large": {new(refbuf.Allocator), 64, 1000, func(b *refbuf.Buf) *refbuf.Buf { must(0, b.Grow(20<<10)); return b }},
		"budgeted":    {&refbuf.Allocator{MaxBytesInUse: 1 << 20}, 64, 1000, same},
		"a view": {&refbuf.Allocator{MaxBytesInUse: 1 << 20}, 64, 1000, func(b *refbuf.Buf) *refbuf.Buf {
			defer b.Release()
			return b.ReadOnly()
		}},
	} {
		var stale []*refbuf.Buf
		for range c.uses {
			stale = append(stale, c.use(c.a.Get(c.size)))
			stale[len(stale)-1].Release()
		}
		c.use(c.a.Get(c.size))
		testutil.EventuallyGC(t, name+" is reclaimed", func() bool { return c.a.Stats().Abandoned == 1 })
		runtime.KeepAlive(stale)
	}
}
