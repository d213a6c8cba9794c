// Package putifroom has a helper that always puts a small buffer, and a large one if a channel has room.
package putifroom

import (
	"bytes"
	"sync"
)

var (
	pool  = sync.Pool{New: func() any { return new(bytes.Buffer) }}
	slots = make(chan struct{}, 8)
)

func giveBack(b *bytes.Buffer) {
	b.Reset()
	if b.Cap() > 1<<16 {
		select {
		case slots <- struct{}{}:
			pool.Put(b)
		default:
		}
		return
	}
	pool.Put(b)
}

func Join(head, body []byte) []byte {
	b := pool.Get().(*bytes.Buffer)
	defer giveBack(b)
	b.Write(head)
	b.Write(body)
	return b.Bytes() // want `is returned`
}

var holders int

func giveBackIfLast(b *bytes.Buffer) {
	if b.Cap() > 1<<16 {
		return
	}
	if holders--; holders == 0 {
		pool.Put(b)
	}
}

func Held(b *bytes.Buffer) []byte {
	defer giveBackIfLast(b)
	return b.Bytes() // FINE
}

func tryGiveBack(b *bytes.Buffer) bool {
	if b.Cap() > 1<<16 && holders > 0 {
		return false
	}
	pool.Put(b)
	return true
}

func Refused(b *bytes.Buffer) []byte {
	if tryGiveBack(b) {
		return nil
	}
	return b.Bytes() // FINE
}
