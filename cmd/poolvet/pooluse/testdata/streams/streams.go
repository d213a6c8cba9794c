package streams

import (
	"context"
	"encoding/binary"
	"io"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

func echo(ctx context.Context, conn io.ReadWriter) error {
	r, w := refio.NewReader(conn), refio.NewWriter(conn)
	defer r.Release()
	defer w.Close()
	for {
		frame, err := r.Prefixed(4, binary.BigEndian)
		if err != nil {
			r.Release() // it may be repeated
			return err
		}
		if err := w.Send(ctx, frame); err != nil {
			return err
		}
	}
}

func framesAreOwned(r *refio.Reader) {
	r.Next(1)                       // want `neither released`
	r.Until('\n')                   // want `neither released`
	r.Prefixed(2, binary.BigEndian) // want `neither released`
	r.VarintPrefixed()              // want `neither released`
}

func skipsEmptyFrames(r *refio.Reader, w *refio.Writer) error {
	for {
		line, err := r.Until('\n') // want `on the path through streams.go:42`
		if err != nil {
			return err
		}
		if line.Len() == 1 {
			continue
		}
		w.TrySend(line)
	}
}

func sendTakesTheReference(ctx context.Context, w *refio.Writer, a, b *refbuf.Buf, c, d *refbuf.Composite) {
	if w.Send(ctx, a) != nil {
		a.Release() // want `second time, after w.Send\(ctx, a\)`
	}
	w.TrySend(b)
	b.Len() // want `used after w.TrySend\(b\)`
	w.SendComposite(ctx, c)
	w.TrySendComposite(c) // want `second time`
	w.TrySendComposite(d.Retain())
	d.Release()
}

func broadcast(ctx context.Context, ws []*refio.Writer, b *refbuf.Buf) {
	defer b.Release()
	for _, w := range ws {
		w.Send(ctx, b.Retain())
	}
}

func broadcastWithoutRetain(ctx context.Context, ws []*refio.Writer, b *refbuf.Buf) {
	for _, w := range ws {
		w.Send(ctx, b) // want `more than once`
	}
}

func open(b *refbuf.Buf, c *refbuf.Composite) io.ReadSeekCloser {
	content := refio.Open(b)
	content.Close()
	content.Close()
	b.Release() // want `second time, after refio.Open\(b\)`
	defer c.Release()
	return refio.OpenComposite(c.Retain())
}

func frameOutlivesReader(conn io.Reader) (*refbuf.Buf, error) {
	r := refio.NewReader(conn)
	defer r.Release()
	return r.Next(4)
}

func peekOutlivesReader(conn io.Reader) ([]byte, error) {
	r := refio.NewReader(conn)
	defer r.Release()
	return r.Peek(4) // want `returned`
}

func peeks(r *refio.Reader) byte {
	p, _ := r.Peek(1)
	r.Buffered()
	kind := p[0]
	p, _ = r.Peek(2)
	kind += p[1]
	r.Discard(2)
	return kind + p[0] // want `used after r.Discard\(2\)`
}

func readAfterRelease(r *refio.Reader) {
	r.Release()
	r.Discard(1) // want `used after r.Release\(\)`
}

func emitted(d *drain.Queue[*refbuf.Buf]) {
	d.Emit(refbuf.Get(1))
}

func readOnAnotherGoroutine(r *refio.Reader, done chan bool) {
	go func() {
		r.Discard(1)
		done <- true
	}()
	<-done
	r.Discard(1)
}

func bothAreLast() bool {
	b, c := refbuf.Get(1), refbuf.NewComposite()
	return b.Release() && c.Release()
}
