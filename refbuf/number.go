package refbuf

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"runtime"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// probe is read to learn an order that is not one of the usual two.
var probe = []byte{0, 1}

// bigEndian reports whether o is. It may run the user's code, and panic, so each method
// calls it before it looks at the buffer.
func bigEndian(o binary.ByteOrder) bool {
	return rt.InlineInner(func() bool {
		return is(o, binary.BigEndian) || !is(o, binary.LittleEndian) && probesBig(o)
	})
}

func probesBig(o binary.ByteOrder) bool {
	if o == nil {
		panic("refbuf: nil ByteOrder")
	}
	return o.Uint16(probe) == 1
}

// swap converts the low size bytes of v to or from little-endian.
func swap(big bool, size int, v uint64) uint64 {
	if big {
		return bits.ReverseBytes64(v) >> (uint(64-8*size) & 63)
	}
	return v
}

// is stands for ==, which would call into the runtime.
func is[T binary.ByteOrder](o binary.ByteOrder, _ T) bool {
	_, ok := o.(T)
	return ok
}

// put stores the low len(p) bytes of v, least significant first.
func put(p []byte, v uint64) {
	switch len(p) {
	case 8:
		binary.LittleEndian.PutUint64(p, v)
	case 4:
		binary.LittleEndian.PutUint32(p, uint32(v))
	case 1:
		p[0] = byte(v)
	default:
		for i := range p {
			p[i] = byte(v >> (8 * i))
		}
	}
}

func get(p []byte) (v uint64) {
	switch len(p) {
	case 8:
		return binary.LittleEndian.Uint64(p)
	case 4:
		return uint64(binary.LittleEndian.Uint32(p))
	}
	for i, c := range p {
		v |= uint64(c) << (8 * i)
	}
	return v
}

// writeUint is inlined, so that its tests of the order and the size fold away.
func (b *Buf) writeUint(o binary.ByteOrder, size int, v uint64) error {
	return rt.Inline(func() error {
		v := swap(bigEndian(o), size, v)
		if !b.fits(size) {
			if err := b.Grow(size); err != nil {
				return err
			}
		}
		s := b.state
		put(s.extend(size)[:size], v)
		runtime.KeepAlive(s)
		return nil
	})
}

func (b *Buf) readUint(o binary.ByteOrder, size int) (uint64, error) {
	big := bigEndian(o)
	s := b.live()
	p := s.unread()
	if size > len(p) {
		return 0, checkUnread(size, len(p))
	}
	v := swap(big, size, get(p[:size]))
	s.reader += size
	return v, nil
}

func (b *Buf) uintAt(o binary.ByteOrder, size int, off int64) (uint64, error) {
	big := bigEndian(o)
	s := b.live()
	i, err := s.index(off, size)
	if err != nil {
		return 0, err
	}
	v := get(s.data[i : i+size])
	runtime.KeepAlive(s)
	return swap(big, size, v), nil
}

func (b *Buf) setUint(o binary.ByteOrder, size int, off int64, v uint64) error {
	var p [8]byte
	put(p[:size], swap(bigEndian(o), size, v))
	_, err := b.WriteAt(p[:size], off)
	return err
}

// check24 returns an error unless v is within the 24-bit range that starts at low.
func (b *Buf) check24(v, low int64) error {
	if b.live(); v < low || v >= low+1<<24 {
		return fmt.Errorf("%w: %d does not fit in 24 bits", ErrRange, v)
	}
	return nil
}

// WriteUvarint appends v in the encoding of [binary.PutUvarint].
func (b *Buf) WriteUvarint(v uint64) error {
	var p [binary.MaxVarintLen64]byte
	_, err := b.Write(binary.AppendUvarint(p[:0], v))
	return err
}

// WriteVarint appends v in the encoding of [binary.PutVarint].
func (b *Buf) WriteVarint(v int64) error {
	var p [binary.MaxVarintLen64]byte
	_, err := b.Write(binary.AppendVarint(p[:0], v))
	return err
}

// ReadUvarint reads what WriteUvarint wrote. After an error the reader has not moved.
func (b *Buf) ReadUvarint() (uint64, error) { return readVarint(b, binary.Uvarint) }

// ReadVarint reads what WriteVarint wrote. After an error the reader has not moved.
func (b *Buf) ReadVarint() (int64, error) { return readVarint(b, binary.Varint) }

func readVarint[T int64 | uint64](b *Buf, decode func([]byte) (T, int)) (T, error) {
	s := b.live()
	p := s.unread()
	v, n := decode(p)
	if n < 0 {
		return 0, fmt.Errorf("%w: varint does not fit in 64 bits", ErrRange)
	}
	if n == 0 {
		return 0, checkUnread(len(p)+1, len(p))
	}
	s.reader += n
	return v, nil
}
