package refbuf_test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// A model is a buffer beside the bytes.Buffer that it must agree with.
type model struct {
	buf    *refbuf.Buf
	want   bytes.Buffer
	marked []byte // read since the mark; nil without one
}

func (m *model) consumed(n int) []byte {
	p := m.want.Next(n)
	if m.marked != nil {
		m.marked = append(m.marked, p...)
	}
	return p
}

// play runs a program of (operation, argument) byte pairs on a growing family of
// buffers and views, and checks every one of them after each step.
func play(t require.TestingT, a *refbuf.Allocator, program []byte) {
	family := []*model{{buf: a.Get(0)}}
	require.NoError(t, family[0].buf.SetMaxCap(3000))
	for serial := byte(0); len(program) >= 2; program = program[2:] {
		op, arg := int(program[0]), int(program[1])
		m := family[op/16%len(family)]
		b, some := m.buf, arg*m.want.Len()/255
		serial++
		p := bytes.Repeat([]byte{serial}, arg*(1+arg%4))
		write := func(p []byte, err error) {
			if len(m.marked)+m.want.Len()+len(p) > b.MaxCap() {
				require.ErrorIs(t, err, refbuf.ErrTooLarge)
				return
			}
			require.NoError(t, err)
			m.want.Write(p)
		}
		switch op % 16 {
		case 0, 1:
			_, err := b.Write(p)
			write(p, err)
		case 2:
			_, err := b.WriteString(string(p))
			write(p, err)
		case 3:
			write([]byte{serial}, b.WriteByte(serial))
		case 4:
			own := bytes.Clone(b.Bytes()[:some])
			_, err := b.Write(b.Bytes()[:some])
			write(own, err)
		case 5:
			room, err := b.Reserve(len(p))
			if err == nil {
				p = p[:copy(room, p[:len(p)/2])]
				err = b.Commit(len(p))
			}
			write(p, err)
		case 6:
			n, _ := b.Read(p)
			require.Equal(t, string(m.consumed(len(p))), string(p[:n]))
		case 7:
			require.NoError(t, b.Skip(some))
			m.consumed(some)
		case 8:
			b.Mark()
			m.marked = []byte{}
		case 9:
			require.Equal(t, m.marked == nil, b.Rewind() != nil)
			m.want, m.marked = *bytes.NewBuffer(append(m.marked, m.want.Bytes()...)), nil
		case 10:
			b.Compact()
			m.marked = nil
		case 11:
			b.Reset()
			m.want, m.marked = bytes.Buffer{}, nil
		case 12:
			require.NoError(t, b.Truncate(some))
			m.want.Truncate(some)
		case 13, 14:
			view := &model{buf: b.Slice(some/2, some)}
			view.want.Write(m.want.Bytes()[some/2 : some])
			family = append(family, view)
		case 15:
			if len(family) > 1 {
				require.True(t, b.Release())
				family = slices.DeleteFunc(family, func(other *model) bool { return other == m })
			}
		}
		for _, m := range family {
			b := m.buf
			require.Equal(t, m.want.String(), string(b.Bytes()))
			require.EqualValues(t, b.Len(), b.WriteOffset()-b.ReadOffset())
			require.True(t, b.Len() <= b.Cap() && b.Cap() <= b.MaxCap())
			at := make([]byte, b.Len())
			_, err := b.ReadAt(at, b.ReadOffset())
			require.NoError(t, err)
			require.Equal(t, m.want.String(), string(at))
		}
	}
	for _, m := range family {
		m.buf.Release()
	}
	require.Zero(t, a.Stats().BuffersInUse)
}

func TestBufAgreesWithBytesBuffer(t *testing.T) {
	leak.Check(t)
	for _, a := range []*refbuf.Allocator{{}, {Unpooled: true}, {Direct: true}, {Direct: true, Unpooled: true}} {
		testutil.Property(t, func(t *rapid.T) {
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
			program := make([]byte, 2*rapid.IntRange(10, 100).Draw(t, "steps"))
			for i := range program {
				program[i] = byte(random.Uint32())
			}
			play(t, a, program)
		})
	}
}

func FuzzBuf(f *testing.F) {
	f.Add([]byte{0, 200, 13, 255, 7, 100, 10, 0, 4, 255, 15, 0})
	f.Add([]byte{1, 255, 8, 0, 6, 90, 0, 255, 0, 255, 9, 0, 12, 9, 5, 70})
	a := new(refbuf.Allocator)
	f.Fuzz(func(t *testing.T, program []byte) { play(t, a, program[:min(len(program), 400)]) })
}

func TestCompositeAgreesWithBytesBuffer(t *testing.T) {
	leak.Check(t)
	a := new(refbuf.Allocator)
	testutil.Property(t, func(t *rapid.T) {
		c := refbuf.NewComposite()
		var want bytes.Buffer
		var offset int64
		some := func(t *rapid.T) int { return rapid.IntRange(0, want.Len()).Draw(t, "n") }
		t.Repeat(map[string]func(*rapid.T){
			"Add": func(t *rapid.T) {
				var parts []*refbuf.Buf
				for _, p := range rapid.SliceOfN(rapid.SliceOfN(rapid.Byte(), 0, 6), 0, 4).Draw(t, "parts") {
					parts = append(parts, filled(a, string(p)))
					want.Write(p)
				}
				require.NoError(t, c.Add(parts...))
			},
			"Read": func(t *rapid.T) {
				p := make([]byte, some(t)+1)
				n, _ := c.Read(p)
				require.Equal(t, string(want.Next(len(p))), string(p[:n]))
				offset += int64(n)
			},
			"Skip": func(t *rapid.T) {
				n := len(want.Next(some(t)))
				require.NoError(t, c.Skip(n))
				offset += int64(n)
			},
			"Truncate": func(t *rapid.T) {
				want.Truncate(some(t))
				require.NoError(t, c.Truncate(want.Len()))
			},
			"Compact": func(t *rapid.T) {
				c.Compact()
				require.LessOrEqual(t, a.Stats().BuffersInUse, want.Len())
			},
			"": func(t *rapid.T) {
				require.Equal(t, want.Len(), c.Len())
				p := make([]byte, want.Len()+1)
				n, err := c.ReadAt(p, offset)
				require.Equal(t, io.EOF, err)
				require.Equal(t, want.String(), string(p[:n]))
			},
		})
		var rest bytes.Buffer
		_, err := c.WriteTo(&rest)
		require.NoError(t, err)
		require.Equal(t, want.String(), rest.String())
		require.True(t, c.Release())
		require.Zero(t, a.Stats().BuffersInUse)
	})
}
