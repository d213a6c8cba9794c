package raw

import (
	"encoding/binary"
	"math/bits"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// probe is read to learn an order that is not one of the usual two.
var probe = []byte{0, 1}

// BigEndian reports whether o is. It may run the user's code, and panic, so each method
// calls it before it looks at the buffer.
func BigEndian(o binary.ByteOrder) bool {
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

// Swap converts the low size bytes of v to or from little-endian.
func Swap(big bool, size int, v uint64) uint64 {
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

// Get returns the little-endian number in p, of at most 8 bytes.
func Get(p []byte) (v uint64) {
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
