package refbuf

import (
	"encoding/binary"
	"math"
)

// Numbers of a fixed size. As in encoding/binary, convert to read or write a
// signed one; only 24 bits, which Go has no type for, have methods of both kinds.
// A short read returns the errors of Peek, and does not move the reader.

const minInt24 = -1 << 23

func narrow[T uint8 | uint16 | uint32](v uint64, err error) (T, error) { return T(v), err }

func extend24(v uint64, err error) (int32, error) { return int32(v<<8) >> 8, err }

// WriteUint16 appends v.
func (b *Buf) WriteUint16(o binary.ByteOrder, v uint16) error {
	return b.writeUint(o, 2, uint64(v))
}

// WriteUint24 appends v in three bytes, if it fits.
func (b *Buf) WriteUint24(o binary.ByteOrder, v uint32) error {
	if err := b.check24(int64(v), 0); err != nil {
		return err
	}
	return b.writeUint(o, 3, uint64(v))
}

// WriteInt24 appends v in three bytes, if it fits.
func (b *Buf) WriteInt24(o binary.ByteOrder, v int32) error {
	if err := b.check24(int64(v), minInt24); err != nil {
		return err
	}
	return b.writeUint(o, 3, uint64(v))
}

// WriteUint32 appends v.
func (b *Buf) WriteUint32(o binary.ByteOrder, v uint32) error {
	return b.writeUint(o, 4, uint64(v))
}

// WriteUint64 appends v.
func (b *Buf) WriteUint64(o binary.ByteOrder, v uint64) error { return b.writeUint(o, 8, v) }

// WriteFloat32 appends v in IEEE 754 form.
func (b *Buf) WriteFloat32(o binary.ByteOrder, v float32) error {
	return b.WriteUint32(o, math.Float32bits(v))
}

// WriteFloat64 appends v in IEEE 754 form.
func (b *Buf) WriteFloat64(o binary.ByteOrder, v float64) error {
	return b.WriteUint64(o, math.Float64bits(v))
}

// ReadUint16 reads two bytes.
func (b *Buf) ReadUint16(o binary.ByteOrder) (uint16, error) {
	return narrow[uint16](b.readUint(o, 2))
}

// ReadUint24 reads three bytes.
func (b *Buf) ReadUint24(o binary.ByteOrder) (uint32, error) {
	return narrow[uint32](b.readUint(o, 3))
}

// ReadInt24 reads three bytes, and extends their sign.
func (b *Buf) ReadInt24(o binary.ByteOrder) (int32, error) {
	return extend24(b.readUint(o, 3))
}

// ReadUint32 reads four bytes.
func (b *Buf) ReadUint32(o binary.ByteOrder) (uint32, error) {
	return narrow[uint32](b.readUint(o, 4))
}

// ReadUint64 reads eight bytes.
func (b *Buf) ReadUint64(o binary.ByteOrder) (uint64, error) { return b.readUint(o, 8) }

// ReadFloat32 reads four bytes.
func (b *Buf) ReadFloat32(o binary.ByteOrder) (float32, error) {
	v, err := b.ReadUint32(o)
	return math.Float32frombits(v), err
}

// ReadFloat64 reads eight bytes.
func (b *Buf) ReadFloat64(o binary.ByteOrder) (float64, error) {
	v, err := b.ReadUint64(o)
	return math.Float64frombits(v), err
}

// ByteAt returns the byte at an offset. Like ReadAt, it moves no cursor.
func (b *Buf) ByteAt(off int64) (byte, error) {
	return narrow[byte](b.uintAt(binary.LittleEndian, 1, off))
}

// Uint16At returns the two bytes at an offset.
func (b *Buf) Uint16At(o binary.ByteOrder, off int64) (uint16, error) {
	return narrow[uint16](b.uintAt(o, 2, off))
}

// Uint24At returns the three bytes at an offset.
func (b *Buf) Uint24At(o binary.ByteOrder, off int64) (uint32, error) {
	return narrow[uint32](b.uintAt(o, 3, off))
}

// Int24At returns the three bytes at an offset, and extends their sign.
func (b *Buf) Int24At(o binary.ByteOrder, off int64) (int32, error) {
	return extend24(b.uintAt(o, 3, off))
}

// Uint32At returns the four bytes at an offset.
func (b *Buf) Uint32At(o binary.ByteOrder, off int64) (uint32, error) {
	return narrow[uint32](b.uintAt(o, 4, off))
}

// Uint64At returns the eight bytes at an offset.
func (b *Buf) Uint64At(o binary.ByteOrder, off int64) (uint64, error) {
	return b.uintAt(o, 8, off)
}

// SetByte overwrites the byte at an offset. Like WriteAt, it moves no cursor.
func (b *Buf) SetByte(off int64, v byte) error {
	return b.setUint(binary.LittleEndian, 1, off, uint64(v))
}

// SetUint16 overwrites the two bytes at an offset.
func (b *Buf) SetUint16(o binary.ByteOrder, off int64, v uint16) error {
	return b.setUint(o, 2, off, uint64(v))
}

// SetUint24 overwrites the three bytes at an offset, if v fits.
func (b *Buf) SetUint24(o binary.ByteOrder, off int64, v uint32) error {
	if err := b.check24(int64(v), 0); err != nil {
		return err
	}
	return b.setUint(o, 3, off, uint64(v))
}

// SetUint32 overwrites the four bytes at an offset.
func (b *Buf) SetUint32(o binary.ByteOrder, off int64, v uint32) error {
	return b.setUint(o, 4, off, uint64(v))
}

// SetUint64 overwrites the eight bytes at an offset.
func (b *Buf) SetUint64(o binary.ByteOrder, off int64, v uint64) error {
	return b.setUint(o, 8, off, v)
}
