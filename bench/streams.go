package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"sync"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

const (
	streamSenders = 64
	streamWorkers = 4
	streamBacklog = 256 // frames that may wait for a worker
	messageSize   = 128
)

var streamMessage = bytes.Repeat([]byte{'m'}, messageSize)

// A loopback makes TCP connections, one for each contender, and closes them all.
type loopback struct{ conns []net.Conn }

func (l *loopback) connect() (near, far net.Conn) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	near = must(net.Dial("tcp", listener.Addr().String()))
	far = must(listener.Accept())
	must(0, listener.Close())
	l.conns = append(l.conns, near, far)
	return near, far
}

func overLoopback(contenders func(*loopback) []contender) func() ([]contender, func()) {
	return func() ([]contender, func()) {
		l := new(loopback)
		return contenders(l), func() {
			for _, conn := range l.conns {
				must(0, conn.Close())
			}
		}
	}
}

func sendPooled(w *refio.Writer) {
	b := refbuf.Get(messageSize)
	must(b.Write(streamMessage))
	must(0, w.Send(context.Background(), b))
}

// manySenders times messages from their making until the far end has read them all.
func manySenders(l *loopback) []contender {
	// Each sender sends at least so many messages in a turn, so that its start does not count.
	// begin returns how to send a message in one turn, and what to do after the last.
	way := func(name string, least int, begin func(conn net.Conn) (send, end func())) contender {
		near, far := l.connect()
		scratch := make([]byte, 256<<10)
		return contender{name: name, least: least * streamSenders, run: func(n int) {
			each := (n + streamSenders - 1) / streamSenders
			var wg sync.WaitGroup
			wg.Go(func() {
				for left := each * streamSenders * messageSize; left > 0; {
					left -= must(far.Read(scratch))
				}
			})
			send, end := begin(near)
			onCores(streamSenders, func() {
				for range each {
					send()
				}
			})
			end()
			wg.Wait()
		}}
	}
	buffered := bufio.NewWriterSize(nil, 64<<10)
	return []contender{
		way("refio.Writer", 256, func(conn net.Conn) (send, end func()) {
			w := refio.NewWriter(conn)
			return func() { sendPooled(w) }, func() { must(0, w.Close()) }
		}),
		way("mutex", 16, func(conn net.Conn) (send, end func()) {
			var mu sync.Mutex
			return func() { mu.Lock(); must(conn.Write(streamMessage)); mu.Unlock() }, func() {}
		}),
		way("channel and bufio", 256, func(conn net.Conn) (send, end func()) {
			messages := make(chan []byte, 1024)
			buffered.Reset(conn)
			var wg sync.WaitGroup
			wg.Go(func() {
				for p := range messages {
					if must(buffered.Write(p)); len(messages) == 0 {
						must(0, buffered.Flush())
					}
				}
			})
			return func() { messages <- bytes.Clone(streamMessage) }, func() { close(messages); wg.Wait() }
		}),
	}
}

func roundTrips(l *loopback) []contender {
	near, far := l.connect()
	way := func(name string, send func()) contender {
		return contender{name: name, run: func(n int) {
			var wg sync.WaitGroup
			wg.Go(func() {
				request := make([]byte, messageSize)
				for range n {
					must(io.ReadFull(far, request))
					must(far.Write(request))
				}
			})
			reply := make([]byte, messageSize)
			for range n {
				send()
				must(io.ReadFull(near, reply))
			}
			wg.Wait()
		}}
	}
	w := refio.NewWriter(near)
	return []contender{
		way("refio.Writer", func() { sendPooled(w) }),
		way("conn.Write", func() { must(near.Write(streamMessage)) }),
	}
}

// frameReader times length-prefixed frames from a sender of large writes to a few workers.
func frameReader[F any](name string, far net.Conn, size int, next func() F, use func(F) int) contender {
	frame := append(binary.BigEndian.AppendUint32(nil, uint32(size)), make([]byte, size)...)
	stream := bytes.Repeat(frame, 256<<10/size)
	return contender{name: name, least: 4 * streamBacklog, run: func(n int) {
		var wg sync.WaitGroup
		wg.Go(func() {
			for left := n * len(frame); left > 0; {
				left -= must(far.Write(stream[:min(left, len(stream))]))
			}
		})
		frames := make(chan F, streamBacklog)
		for range streamWorkers {
			wg.Go(func() {
				sum := 0
				for f := range frames {
					sum += use(f)
				}
				keep(sum)
			})
		}
		for range n {
			frames <- next()
		}
		close(frames)
		wg.Wait()
	}}
}

func frameReaders(l *loopback, size int) []contender {
	look := func(p []byte) int { return int(p[0]) + int(p[size-1]) }
	near, far := l.connect()
	r := refio.NewReader(near)
	list := []contender{frameReader("refio.Reader", far, size,
		func() *refbuf.Buf { return must(r.Prefixed(4, binary.BigEndian)) },
		func(b *refbuf.Buf) int { defer b.Release(); return look(b.Bytes()) })}

	// A large buffer saves system calls, and a small one lets large frames skip it.
	for _, kib := range []int{4, 64} {
		near, far := l.connect()
		r := bufio.NewReaderSize(near, kib<<10)
		list = append(list, frameReader(fmt.Sprintf("bufio, %d KiB", kib), far, size, func() []byte {
			p := make([]byte, binary.BigEndian.Uint32(must(r.Peek(4))))
			must(r.Discard(4))
			must(io.ReadFull(r, p))
			return p
		}, look))
	}
	return list
}

func streamGroups() []group {
	list := []group{{
		section: "Streams", name: "Send 128 B, 64 senders", setUp: overLoopback(manySenders),
		compare: append(against("refio.Writer", target{speed: 3}, "mutex"), against("refio.Writer", target{speed: 1}, "channel and bufio")...),
	}, {
		section: "Streams", name: "Send 128 B, a round trip at a time", setUp: overLoopback(roundTrips),
		compare: against("refio.Writer", target{time: 1.05}, "conn.Write"),
	}}
	for _, c := range []struct {
		size  int
		speed float64
	}{{64, 0.75}, {4 << 10, 1.5}, {64 << 10, 1.5}} {
		list = append(list, group{
			section: "Streams", name: fmt.Sprintf("Frames of %d B to workers", c.size),
			setUp:   overLoopback(func(l *loopback) []contender { return frameReaders(l, c.size) }),
			compare: against("refio.Reader", target{speed: c.speed}, "bufio, 4 KiB", "bufio, 64 KiB"),
		})
	}
	return list
}
