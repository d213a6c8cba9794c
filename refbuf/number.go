package refbuf

import (
	"encoding/binary"
	"fmt"
	"runtime"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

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

// writeUint is inlined, so that its tests of the order and the size fold away.
func (b *Buf) writeUint(o binary.ByteOrder, size int, v uint64) error {
	return rt.Inline(func() error {
		v := raw.Swap(raw.BigEndian(o), size, v)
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
	big := raw.BigEndian(o)
	s := b.live()
	p := s.unread()
	if size > len(p) {
		return 0, checkUnread(size, len(p))
	}
	v := raw.Swap(big, size, raw.Get(p[:size]))
	s.reader += size
	return v, nil
}

func (b *Buf) uintAt(o binary.ByteOrder, size int, off int64) (uint64, error) {
	big := raw.BigEndian(o)
	s := b.live()
	i, err := s.index(off, size)
	if err != nil {
		return 0, err
	}
	v := raw.Get(s.data[i : i+size])
	runtime.KeepAlive(s)
	return raw.Swap(big, size, v), nil
}

func (b *Buf) setUint(o binary.ByteOrder, size int, off int64, v uint64) error {
	var p [8]byte
	put(p[:size], raw.Swap(raw.BigEndian(o), size, v))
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
