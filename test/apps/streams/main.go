// Streams sends frames over loopback to a peer that reads slowly.
package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
	"github.com/fastlocal-go/fastlocal/test/apps/internal/app"
)

func main() { app.Run(vectoredWrite, slowPeer, stalledPeer) }

func connect() (client, server net.Conn) {
	l := app.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { app.Must(0, l.Close()) }()
	return app.Must(net.Dial("tcp", l.Addr().String())), app.Must(l.Accept())
}

// vectoredWrite counts on the order from a write to the peer's read, as conn.Write gives it.
func vectoredWrite() {
	client, server := connect()
	w := refio.NewWriter(client)
	for _, send := range []func(*refbuf.Composite){
		func(c *refbuf.Composite) { app.Must(0, w.SendComposite(context.Background(), c)) },
		func(c *refbuf.Composite) { app.Must(c.WriteTo(client)); c.Release() },
	} {
		request := 0
		go func() {
			c := refbuf.NewComposite()
			app.Must(0, c.Add(refbuf.Wrap(make([]byte, 4096)), refbuf.Wrap(make([]byte, 4096))))
			request = 42
			send(c)
		}()
		app.Must(io.ReadFull(server, make([]byte, 8192)))
		app.Check(request == 42, "the bytes came before the variable")
	}
	app.Must(0, w.Close())
}

func slowPeer() {
	const senders, each = 4, 100
	client, server := connect()
	app.Must(0, client.(*net.TCPConn).SetWriteBuffer(64<<10))
	direct := &refbuf.Allocator{Direct: true}
	w := refio.NewWriter(client, refio.WithMaxQueued(32<<10))
	go func() {
		app.Each(senders, func(sender int) {
			for i := range each {
				b := direct.Get(0)
				app.Must(0, b.WriteUint32(binary.BigEndian, uint32(200*i)))
				app.Must(b.Write(bytes.Repeat([]byte{byte(sender)}, 200*i)))
				app.Must(0, w.Send(context.Background(), b))
			}
		})
		app.Must(0, w.Close())
		app.Must(0, client.Close())
	}()

	r := refio.NewReader(server, refio.WithAllocator(direct))
	frames := make(chan *refbuf.Buf)
	go func() {
		defer close(frames)
		defer r.Release()
		for i := range senders * each {
			if frames <- app.Must(r.Prefixed(4, binary.BigEndian)); i%50 == 0 {
				app.Pause()
			}
		}
	}()
	app.Each(3, func(int) {
		for frame := range frames {
			content := refio.Open(frame)
			p := app.Must(io.ReadAll(content))
			app.Check(len(p) == 0 || bytes.Count(p, p[:1]) == len(p), "two frames were interleaved")
			app.Must(0, content.Close())
		}
	})
	app.CollectUntil("all buffers are released", func() bool { return direct.Stats().BuffersInUse == 0 })
}

// stalledPeer is idle for longer than its timeout, and then sends to a peer that does not read.
func stalledPeer() {
	const timeout = 50 * time.Millisecond
	client, server := connect()
	w := refio.NewWriter(client, refio.WithWriteTimeout(timeout))
	for range 2 {
		app.Must(0, w.TrySendVarintPrefixed(refbuf.Wrap([]byte("ping"))))
		app.Must(0, w.Flush(context.Background()))
		time.Sleep(2 * timeout)
	}
	app.Must(0, w.TrySend(refbuf.Wrap(make([]byte, 32<<20))))
	app.Check(errors.Is(w.Flush(context.Background()), os.ErrDeadlineExceeded), "a stalled peer did not time out")
	app.Must(0, errors.Join(client.Close(), server.Close()))
}
