package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

// A frame is a big-endian length of 4 bytes and that many more, of which the first
// is its kind.
const (
	headerSize = 4
	maxFrame   = 64 << 10

	// bodyTimeout is how long a frame that has begun may hold its buffer.
	bodyTimeout = 10 * time.Second

	kindHello   = 'H' // from the server: the client will get all later messages
	kindMessage = 'M' // from a client to all
	kindError   = 'E' // from the server, before it hangs up
)

var errBadFrame = errors.New("bad frame")

// readFrame reads a frame, with its header, straight into a pooled buffer. It checks
// the length before it allocates.
func readFrame(r io.ReadCloser, buffers *refbuf.Allocator) (*refbuf.Buf, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	n := binary.BigEndian.Uint32(header[:])
	if n < 1 || n > maxFrame {
		return nil, fmt.Errorf("%w: %d bytes, where 1 to %d are allowed", errBadFrame, n, maxFrame)
	}
	defer time.AfterFunc(bodyTimeout, func() { _ = r.Close() }).Stop()
	frame, err := buffers.TryGet(headerSize + int(n))
	if err != nil {
		return nil, err
	}
	room, err := frame.Reserve(headerSize + int(n))
	if err == nil {
		_, err = io.ReadFull(r, room[copy(room, header[:]):])
	}
	if err == nil {
		err = frame.Commit(len(room))
	}
	if err != nil {
		frame.Release()
		return nil, err
	}
	return frame, nil
}

func encodeFrame(kind byte, body []byte) []byte {
	return append(append(binary.BigEndian.AppendUint32(nil, uint32(1+len(body))), kind), body...)
}
