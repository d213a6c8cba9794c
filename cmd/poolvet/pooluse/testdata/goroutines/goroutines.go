package goroutines

import (
	"bytes"
	"context"
	"io"
	"sync"
	"time"

	"github.com/fastlocal-go/fastlocal/fthread"

	"sample/bufpool"
)

type message struct {
	data []byte
	done chan struct{}
}

func sends(n int, c chan []byte, m chan message, bc chan *bytes.Buffer, q *bufpool.Queue, ctx context.Context) {
	b := bufpool.Get()
	defer bufpool.Put(b)
	switch n {
	case 0:
		c <- b.Bytes() // want `^pooled memory is sent to another goroutine, but defer bufpool.Put\(b\) at goroutines.go:22 releases it; send a copy, or`
	case 1:
		m <- message{data: b.Bytes()} // want `sent`
	case 2:
		bc <- b // want `sent`
	case 3:
		select {
		case c <- b.Bytes(): // want `sent`
		case <-ctx.Done():
		}
	case 4:
		q.Offer(b) // missed
	case 5:
		c <- bytes.Clone(b.Bytes())
	case 6:
		done := make(chan struct{})
		m <- message{b.Bytes(), done}
		<-done
	}
}

func readLoop(r io.Reader, c chan []byte) {
	for {
		p := bufpool.GetSlice(512)
		n, _ := r.Read(p)
		c <- p[:n] // want `sent`
		bufpool.PutSlice(p)
	}
}

func sendAfterPut(c chan *bytes.Buffer) {
	b := bufpool.Get()
	bufpool.Put(b)
	c <- b // want `sent`
}

func sentOrPut(c chan *bytes.Buffer, q *bufpool.Queue) {
	b := bufpool.Get()
	select {
	case c <- b:
	default:
		if !q.Offer(b) {
			bufpool.Put(b)
		}
	}
}

func receiver(c chan *bytes.Buffer, w io.Writer) {
	for b := range c {
		w.Write(b.Bytes())
		bufpool.Put(b)
	}
}

func notWaitedFor(n int, w io.Writer, wg *sync.WaitGroup, g *bufpool.Group, ctx context.Context) {
	b := bufpool.Get()
	defer bufpool.Put(b)
	switch n {
	case 0:
		go w.Write(b.Bytes()) // want `^pooled memory is left with a goroutine, but defer bufpool.Put\(b\) at goroutines.go:\d+ releases it; wait for the goroutine first, or give it a copy$`
	case 1:
		go func() { w.Write(b.Bytes()) }() // want `left with a goroutine`
	case 2:
		bufpool.WriteLater(w, b.Bytes()) // missed
	case 3:
		wg.Go(func() { b.WriteTo(w) }) // want `left with a goroutine`
	case 4:
		g.Go(func() error { _, err := b.WriteTo(w); return err }) // missed
	case 5:
		fthread.Go(func() { b.Reset() }) // want `left with a goroutine`
	case 6:
		time.AfterFunc(time.Second, b.Reset) // missed
	case 7:
		done := make(chan struct{})
		go func() { // want `left with a goroutine`
			defer close(done)
			b.WriteTo(w)
		}()
		select {
		case <-done:
		case <-ctx.Done():
		}
	case 8:
		done := make(chan struct{})
		go func(p []byte) { w.Write(p); close(done) }(b.Bytes()) // want `left with a goroutine`
		select {
		case <-done:
		case <-time.After(time.Second):
		}
	}
}

func waitedFor(n int, ws []io.Writer, g *bufpool.Group) {
	b := bufpool.Get()
	defer bufpool.Put(b)
	var wg sync.WaitGroup
	switch n {
	case 0:
		for _, w := range ws {
			wg.Add(1)
			go func() {
				defer wg.Done()
				w.Write(b.Bytes())
			}()
		}
		wg.Wait()
	case 1:
		defer wg.Wait()
		wg.Go(b.Reset)
	case 2:
		g.Go(func() error { return b.WriteByte(0) })
		g.Wait()
	case 3:
		errs := make(chan error)
		for _, w := range ws {
			go func() { _, err := w.Write(b.Bytes()); errs <- err }()
		}
		for range ws {
			<-errs
		}
	case 4:
		fthread.Start(b.Reset).Wait()
	case 5:
		go ws[0].Write(bytes.Clone(b.Bytes()))
	case 6:
		p := b.Bytes()
		go func() { println(len(p)) }()
	}
}

func waitsTooLate() {
	var wg sync.WaitGroup
	defer wg.Wait()
	b := bufpool.Get()
	defer bufpool.Put(b)
	wg.Go(b.Reset) // want `left with a goroutine`
}

func handedOver(w io.Writer, again bool) {
	b := bufpool.Get()
	go func() {
		defer bufpool.Put(b)
		b.WriteTo(w)
	}()
	if again {
		b.Reset() // missed
	}
}

type session struct{ buf *bytes.Buffer }

func (s *session) abort()                    { s.buf.Reset() }
func (s *session) watch(ctx context.Context) { context.AfterFunc(ctx, s.abort) }

func ownGoroutine(ctx context.Context, s *session) {
	s.watch(ctx)
	bufpool.Put(s.buf)
}
