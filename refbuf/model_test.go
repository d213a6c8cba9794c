package refbuf_test

import (
	"bytes"
	"errors"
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
	meter  meter
}

func (m *model) consumed(n int) []byte {
	p := m.want.Next(n)
	if m.marked != nil {
		m.marked = append(m.marked, p...)
	}
	return p
}

// A setting is what a program runs under.
type setting struct {
	a     *refbuf.Allocator
	limit int // the first buffer's maximum
	scale int // of the lengths that are written
}

// play runs a program of (operation, argument) byte pairs on a growing family of
// buffers and views. After each step it checks their contents, and bounds the bytes that
// they have moved and the memory that they hold.
func play(t require.TestingT, in setting, program []byte) {
	a := in.a
	family := []*model{{buf: a.Get(0)}}
	require.NoError(t, family[0].buf.SetMaxCap(in.limit))
	moved, allowed, peak := 0, 0, 0
	for serial := byte(0); len(program) >= 2; program = program[2:] {
		op, arg := int(program[0]), int(program[1])
		m := family[op/32%len(family)]
		b, some, held := m.buf, arg*m.want.Len()/255, len(m.marked)+m.want.Len()
		serial++
		p := bytes.Repeat([]byte{serial}, arg*(1+arg%4)*in.scale)
		if op %= 32; op >= 16 { // half of all steps are small, as a queue's are
			p, some = p[:arg], min(arg, m.want.Len())
		}
		before := a.Stats().BytesInUse
		write := func(p []byte, asked int, err error) {
			switch {
			case held+asked > b.MaxCap():
				require.ErrorIs(t, err, refbuf.ErrTooLarge)
			case errors.Is(err, refbuf.ErrBudget):
				require.Greater(t, before+int64(held+asked), a.MaxBytesInUse)
			default:
				require.NoError(t, err)
				m.want.Write(p)
				allowed, peak = allowed+10*asked, max(peak, held+asked)
			}
		}
		switch op % 16 {
		case 0:
			_, err := b.Write(p)
			write(p, len(p), err)
		case 1:
			n, err := b.ReadFrom(bytes.NewReader(p))
			m.want.Write(p[:n])
			held, allowed = held+int(n), allowed+10*(int(n)+512)
			if peak = max(peak, held+512); err != nil {
				before = a.Stats().BytesInUse
				write(nil, 1, err)
			}
		case 2:
			_, err := b.WriteString(string(p))
			write(p, len(p), err)
		case 3:
			write([]byte{serial}, 1, b.WriteByte(serial))
		case 4:
			own := bytes.Clone(b.Bytes()[:some])
			_, err := b.Write(b.Bytes()[:some])
			write(own, some, err)
		case 5:
			least := len(p) >> (arg % 2)
			room, err := b.ReserveBetween(least, len(p))
			if err == nil {
				require.True(t, least <= len(room) && len(room) <= len(p))
				require.Equal(t, len(room), bytes.Count(room, []byte{0}))
				err = b.Commit(copy(room, p[:least/2]))
				allowed, peak = allowed+10*len(p), max(peak, held+len(p))
			}
			write(p[:least/2], least, err)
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
			if op >= 16 {
				some = m.want.Len() - some
			}
			require.NoError(t, b.Truncate(some))
			allowed += held // a view may see what the next write replaces
			m.want.Truncate(some)
		case 13, 14:
			view := &model{buf: b.Slice(some/2, some)}
			view.want.Write(m.want.Bytes()[some/2 : some])
			family = append(family, view)
			allowed += some // it may move to memory of its own
		case 15:
			if len(family) > 1 {
				require.True(t, b.Release())
				family = slices.DeleteFunc(family, func(other *model) bool { return other == m })
			}
		}
		if b.RefCount() > 0 {
			moved -= m.meter.moved
			m.meter.look(b, min(held, len(m.marked)+m.want.Len()))
			moved += m.meter.moved
		}
		allowed += 512
		require.LessOrEqual(t, moved, allowed)
		stats := a.Stats()
		require.LessOrEqual(t, stats.BuffersInUse, len(family))
		require.LessOrEqual(t, stats.BytesInUse, int64(stats.BuffersInUse*min(max(4*peak, 512), 2*in.limit)))
		if a.MaxBytesInUse > 0 && leak.CurrentLevel() != leak.Paranoid {
			require.LessOrEqual(t, stats.BytesInUse, a.MaxBytesInUse)
			require.LessOrEqual(t, stats.BytesInUse+stats.BytesIdle, 2*a.MaxBytesInUse)
		}
		for _, m := range family {
			b := m.buf
			require.True(t, bytes.Equal(m.want.Bytes(), b.Bytes()))
			require.EqualValues(t, b.Len(), b.WriteOffset()-b.ReadOffset())
			require.True(t, b.Len() <= b.Cap() && b.Cap() <= b.MaxCap())
			at := make([]byte, b.Len())
			_, err := b.ReadAt(at, b.ReadOffset())
			require.NoError(t, err)
			require.True(t, bytes.Equal(m.want.Bytes(), at))
		}
	}
	for _, m := range family {
		m.buf.Release()
	}
	require.Zero(t, a.Stats().BuffersInUse)
}

func playAtRandom(t *testing.T, draw func(*rapid.T) setting) {
	testutil.Property(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		program := make([]byte, 2*rapid.IntRange(10, 100).Draw(t, "steps"))
		for i := range program {
			program[i] = byte(random.Uint32())
		}
		play(t, draw(t), program)
	})
}

func TestBufAgreesWithBytesBuffer(t *testing.T) {
	leak.Check(t)
	for _, a := range []*refbuf.Allocator{{}, {Unpooled: true}, {Direct: true}, {Direct: true, Unpooled: true}} {
		playAtRandom(t, func(*rapid.T) setting { return setting{a, 3000, 1} })
	}
}

func TestBufAgreesWithBytesBufferAtLimits(t *testing.T) {
	for _, scale := range []int{4, 100} { // the second makes buffers that can shrink
		playAtRandom(t, func(t *rapid.T) setting {
			return setting{&refbuf.Allocator{
				Direct:        rapid.Bool().Draw(t, "direct"),
				Unpooled:      rapid.Bool().Draw(t, "unpooled"),
				MaxBytesInUse: int64(scale * rapid.SampledFrom([]int{0, 700, 2000, 5000}).Draw(t, "budget")),
			}, scale * rapid.SampledFrom([]int{500, 3000, 100_000}).Draw(t, "limit"), scale}
		})
	}
}

func FuzzBuf(f *testing.F) {
	f.Add([]byte{0, 200, 13, 255, 7, 100, 10, 0, 4, 255, 15, 0})
	f.Add([]byte{1, 255, 8, 0, 6, 90, 0, 255, 0, 255, 9, 0, 12, 9, 5, 70})
	a := new(refbuf.Allocator)
	f.Fuzz(func(t *testing.T, program []byte) { play(t, setting{a, 3000, 1}, program[:min(len(program), 400)]) })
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
			"WriteTo": func(t *rapid.T) {
				left := some(t)
				n, _ := c.WriteTo(writerFunc(func(p []byte) (int, error) {
					p = p[:min(len(p), left)]
					left -= len(p)
					require.Equal(t, string(want.Next(len(p))), string(p))
					return len(p), nil
				}))
				offset += n
			},
			"AppendViews": func(t *rapid.T) {
				seen := ""
				for _, view := range c.AppendViews(nil) {
					require.ErrorIs(t, view.SetByte(0, 0), refbuf.ErrReadOnly)
					seen += string(view.Bytes())
					view.Release()
				}
				require.Equal(t, want.String(), seen)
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
