package main

import (
	"encoding/binary"
	"errors"
	"fmt"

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

var errBadFrame = errors.New("bad frame")

// peekFrame waits for the next header, and returns the size of its frame with it.
func peekFrame(r *refio.Reader) (int, error) {
	header, err := r.Peek(headerSize)
	if err != nil {
		return 0, err
	}
	n := binary.BigEndian.Uint32(header)
	if n < 1 || n > maxFrame {
		return 0, fmt.Errorf("%w: %d bytes, where 1 to %d are allowed", errBadFrame, n, maxFrame)
	}
	return headerSize + int(n), nil
}

func encodeFrame(kind byte, body []byte) []byte {
	return append(append(binary.BigEndian.AppendUint32(nil, uint32(1+len(body))), kind), body...)
}
