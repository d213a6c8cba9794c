package refio

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

// SendPrefixed is Send, with the length of b in front, as [Reader.Prefixed] reads it. If that
// does not fit in size bytes, the error is [refbuf.ErrTooLarge] and nothing is sent.
func (w *Writer) SendPrefixed(ctx context.Context, size int, order binary.ByteOrder, b *refbuf.Buf) error {
	return w.sendPrefixed(ctx, true, b, func(n uint64) (*refbuf.Buf, error) { return encodePrefix(n, size, order) })
}

// TrySendPrefixed is SendPrefixed, but returns [ErrFull] in place of waiting.
func (w *Writer) TrySendPrefixed(size int, order binary.ByteOrder, b *refbuf.Buf) error {
	return w.sendPrefixed(context.Background(), false, b, func(n uint64) (*refbuf.Buf, error) { return encodePrefix(n, size, order) })
}

// SendVarintPrefixed is Send, with the length of b in front, as [Reader.VarintPrefixed] reads it.
func (w *Writer) SendVarintPrefixed(ctx context.Context, b *refbuf.Buf) error {
	return w.sendPrefixed(ctx, true, b, encodeVarint)
}

// TrySendVarintPrefixed is SendVarintPrefixed, but returns [ErrFull] in place of waiting.
func (w *Writer) TrySendVarintPrefixed(b *refbuf.Buf) error {
	return w.sendPrefixed(context.Background(), false, b, encodeVarint)
}

func (w *Writer) sendPrefixed(ctx context.Context, wait bool, b *refbuf.Buf, encode func(uint64) (*refbuf.Buf, error)) error {
	if b == nil {
		return errNil
	}
	prefix, err := encode(uint64(b.Len()))
	if err != nil {
		b.Release()
		return err
	}
	return w.send(ctx, wait, prefix, b)
}

func encodeVarint(n uint64) (*refbuf.Buf, error) {
	return copyOf(binary.AppendUvarint(make([]byte, 0, binary.MaxVarintLen64), n)), nil
}

func copyOf(p []byte) *refbuf.Buf {
	b := refbuf.Get(len(p))
	_, _ = b.Write(p) // it has the room
	return b
}

func encodePrefix(n uint64, size int, order binary.ByteOrder) (*refbuf.Buf, error) {
	if err := checkPrefix(size, order); err != nil {
		return nil, err
	}
	if n>>(8*size) != 0 {
		return nil, fmt.Errorf("%w: a frame of %d bytes, with a prefix of %d", refbuf.ErrTooLarge, n, size)
	}
	return copyOf(binary.LittleEndian.AppendUint64(make([]byte, 0, 8), raw.Swap(raw.BigEndian(order), size, n))[:size]), nil
}

func decodePrefix(prefix []byte, order binary.ByteOrder) uint64 {
	return raw.Swap(raw.BigEndian(order), len(prefix), raw.Get(prefix))
}

func checkPrefix(size int, order binary.ByteOrder) error {
	if size < 1 || size > 8 || order == nil {
		return fmt.Errorf("%w: a prefix needs 1 to 8 bytes and a byte order, not %d and %v", refbuf.ErrRange, size, order)
	}
	return nil
}
