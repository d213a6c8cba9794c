package main

import (
	"encoding/binary"
	"errors"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

// A frame is a big-endian length of 4 bytes and that many more, of which the first
// is its kind.
const (
	headerSize = 4
	maxFrame   = 64 << 10

	kindHello   = 'H' // from the server: the client will get all later messages
	kindMessage = 'M' // from a client to all
	kindError   = 'E' // from the server, before it hangs up
)

var errEmptyFrame = errors.New("a frame without a kind")

// send waits for no peer. It returns [refio.ErrFull] for one that has fallen behind.
func send(out *refio.Writer, frame *refbuf.Buf) error {
	return out.TrySendPrefixed(headerSize, binary.BigEndian, frame)
}

func newFrame(kind byte, body []byte) *refbuf.Buf {
	return refbuf.Wrap(append([]byte{kind}, body...))
}
