package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"time"

	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

const (
	publishers = 8
	rounds     = 150
)

// A client is a connection that has had its hello.
type client struct {
	net.Conn
	in    *refio.Reader
	out   *refio.Writer
	next  [publishers]int // the round expected from each
	bytes int64           // verified
}

func dial(address string) (*client, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	c := &client{Conn: conn, in: refio.NewReader(conn), out: refio.NewWriter(conn)}
	_ = conn.(*net.TCPConn).SetReadBuffer(128 << 10) // a hint, so that a stall shows sooner
	if err := conn.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		return nil, err
	}
	return c, c.expect(kindHello, func([]byte) error { return nil })
}

// Close hangs up, and drops what has been read ahead.
func (c *client) Close() error {
	c.in.Release()
	return errors.Join(c.Conn.Close(), c.out.Close())
}

// expect reads a frame of the given kind, and passes its body to check.
func (c *client) expect(kind byte, check func(body []byte) error) error {
	frame, err := c.in.Prefixed(headerSize, binary.BigEndian)
	if err != nil {
		return err
	}
	defer frame.Release()
	p := frame.Bytes()
	if len(p) == 0 || p[0] != kind {
		return fmt.Errorf("got the frame %.80q, want one of kind %c", p, kind)
	}
	return check(p[1:])
}

// message returns what a publisher sends in a round: its number, and up to 16 KiB
// that any client can work out.
func message(publisher, round int) []byte {
	random := rand.NewChaCha8([32]byte{byte(publisher), byte(round)})
	body := make([]byte, 1+random.Uint64()%(16<<10))
	_, _ = random.Read(body) // never fails
	body[0] = byte(publisher)
	return body
}

// receiveRound verifies messages until every publisher's for the round has come.
func (c *client) receiveRound(round int) error {
	for slices.Min(c.next[:]) <= round {
		err := c.expect(kindMessage, func(body []byte) error {
			if len(body) == 0 || body[0] >= publishers || !bytes.Equal(body, message(int(body[0]), c.next[body[0]])) {
				return fmt.Errorf("a message in round %d is corrupt or out of order", round)
			}
			c.next[body[0]]++
			c.bytes += int64(len(body))
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// listen verifies n rounds. It calls before at the start of each, and does not go
// on to the next until all of the last has come.
func (c *client) listen(n int, before func(round int) error) error {
	for round := range n {
		if err := before(round); err != nil {
			return err
		}
		if err := c.receiveRound(round); err != nil {
			return err
		}
	}
	return nil
}

// oversize announces a frame of a gigabyte, and returns the server's answer.
func (c *client) oversize() (answer string, err error) {
	if _, err := c.Write(binary.BigEndian.AppendUint32(nil, 1<<30)); err != nil {
		return "", err
	}
	err = c.expect(kindError, func(body []byte) error { answer = string(body); return nil })
	return answer, errors.Join(err, c.Close())
}
