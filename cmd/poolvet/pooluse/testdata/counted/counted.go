package counted

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"sync"

	"github.com/fastlocal-go/fastlocal/refbuf"

	"sample/bufpool"
)

func forgotten(r io.Reader) error {
	b := refbuf.Get(64) // want `^the reference from refbuf.Get\(64\) is neither released nor handed on, on the path through counted.go:19; call Release on that path, or defer it$`
	if _, err := b.ReadFrom(r); err != nil {
		return err
	}
	b.Release()
	return nil
}

func onlyLent(w io.Writer) {
	b := refbuf.Get(64) // want `neither released`
	fmt.Fprint(b, 1)
	io.Copy(w, b)
	size(b)
}

func size(b *refbuf.Buf) int { return b.Len() }

func view(b *refbuf.Buf) int {
	return b.Slice(0, 1).Len() // want `neither released`
}

func skipped(lines []string) {
	for _, line := range lines {
		b := refbuf.Get(64) // want `neither released`
		if line == "" {
			continue
		}
		b.Release()
	}
}

func overwritten() {
	b := refbuf.Get(1) // want `neither released`
	b = b.Clone()
	b.Release()
}

func dropped(c chan *refbuf.Buf) {
	b := refbuf.Get(1) // want `neither released`
	select {
	case c <- b:
	default:
	}
}

func retainedAndDropped(b *refbuf.Buf, c chan *refbuf.Buf) {
	select {
	case c <- b.Retain(): // missed
	default:
	}
}

func retainedOnceTooOften() {
	b := refbuf.Get(1) // want `neither released`
	b.Retain()
	b.Release()
}

func read(a *refbuf.Allocator, r io.Reader) (*refbuf.Buf, error) {
	b, err := a.TryGet(64)
	if err != nil {
		return nil, err
	}
	if _, err := b.ReadFrom(r); err != nil {
		b.Release()
		return nil, fmt.Errorf("read: %w", err)
	}
	return b, nil
}

func throughHelper(a *refbuf.Allocator, r io.Reader) error {
	head, err := read(a, r) // want `the reference from read\(a, r\)`
	if err != nil {
		return err
	}
	body, err := read(a, r)
	if err != nil {
		return err
	}
	head.Release()
	body.Release()
	return nil
}

func consume(b *refbuf.Buf) { defer b.Release() }

func consumeUnlessEmpty(b *refbuf.Buf) error {
	if b.Len() == 0 {
		return errors.New("empty")
	}
	b.Release()
	return nil
}

func helpers() {
	consume(refbuf.Get(1))
	consumeUnlessEmpty(refbuf.Get(1)) // missed
	if b := refbuf.Get(1); consumeUnlessEmpty(b) != nil {
		b.Release()
	}
}

type frame struct{ body *refbuf.Buf }

func newFrame() *frame             { return &frame{refbuf.Get(1)} }
func (f *frame) free()             { f.body.Release() }
func (f *frame) retain()           { f.body.Retain() }
func (f *frame) set(b *refbuf.Buf) { f.body = b }

func frames(ok bool) {
	f := newFrame() // missed
	if ok {
		f.retain()
		f.free()
		f.free()
	}
}

func handedOn(n int, f *frame, c chan frame, m map[int]*refbuf.Buf, sink func(*refbuf.Buf), later func(func()), all *refbuf.Composite) any {
	b := refbuf.Get(1)
	switch n {
	case 0:
		return b
	case 1:
		return frame{b}
	case 2:
		f.body = b
	case 3:
		f.set(b)
	case 4:
		c <- frame{b}
	case 5:
		m[n] = b
	case 6:
		sink(b)
	case 7:
		later(func() { b.Release() })
	case 8:
		go consume(b)
	case 9:
		all.Add(b)
	case 10:
		panic("no")
	case 11:
		log.Fatal("no")
	case 12:
		return b.Release
	default:
		defer func() { b.Release() }()
	}
	return nil
}

func optional(want bool) {
	var b *refbuf.Buf
	if want {
		b = refbuf.Get(1)
	}
	if b != nil {
		b.Release()
	}
}

func many(n int) {
	var bufs []*refbuf.Buf
	for range n {
		bufs = append(bufs, refbuf.Get(1))
	}
	for _, b := range bufs {
		b.Release()
	}
}

func useAfterRelease(n int, w io.Writer) {
	b := refbuf.Get(1)
	p, v := b.Bytes(), b.ReadOnly()
	defer v.Release()
	b.Release()
	switch n {
	case 0:
		b.WriteByte(0) // want `^a counted buffer's memory is used after b.Release\(\) at counted.go:\d+ released it`
	case 1:
		w.Write(p) // want `used after`
	case 2:
		b.Release() // want `second time`
	case 3:
		b.Retain() // want `used after`
	case 4:
		v.WriteTo(w)
		fmt.Println(b.RefCount(), b.String(), b.TryRetain())
	case 5:
		if b.RefCount() > 0 {
			b.Reset()
		}
	}
}

func retained(b *refbuf.Buf) {
	b.Retain()
	b.Release()
	b.RetainN(2)
	consume(b)
	b.Len()
	b.ReleaseN(2)
	b.Len() // want `used after b.ReleaseN\(2\)`
}

func retainedInLoops(b *refbuf.Buf, n int) {
	for range n {
		b.Retain()
	}
	for range n {
		b.Release()
	}
	b.RetainN(n)
	b.Release()
	b.Len()
}

func sharedOut(readers *[3]*refbuf.Buf) {
	b := refbuf.Get(1).RetainN(len(readers) - 1)
	for i := range readers {
		readers[i] = b
	}
}

func tried(b *refbuf.Buf) {
	if b.TryRetain() {
		defer b.Release()
		b.Len()
	}
}

func bytesOf(copied bool) []byte {
	b := refbuf.Get(1)
	defer b.Release()
	if copied {
		return bytes.Clone(b.Bytes())
	}
	p, _ := b.Peek(1)
	return p // want `returned`
}

func returnedRetained() *refbuf.Buf {
	b := refbuf.Get(1)
	defer b.Release()
	return b.Retain()
}

func broadcast(subscribers []chan *refbuf.Buf) {
	b := refbuf.Get(1)
	defer b.Release()
	for _, c := range subscribers {
		c <- b.Retain()
	}
}

func broadcastWithoutRetain(subscribers []chan *refbuf.Buf) {
	b := refbuf.Get(1)
	defer b.Release()
	for _, c := range subscribers {
		c <- b // want `sent`
	}
}

func workers(n int) {
	b := refbuf.Get(1)
	for range n {
		b.Retain()
		go consume(b)
	}
	b.Release()
}

func workerWithoutRetain() {
	b := refbuf.Get(1)
	go consume(b)
	b.Release() // missed
}

func composite(w io.Writer) {
	c := refbuf.NewComposite()
	defer c.Release()
	head, body := refbuf.Get(1), refbuf.Get(1)
	c.Add(head, body.Retain())
	body.Release()
	head.Release() // want `second time, after c.Add`
}

func wrapped() *refbuf.Buf {
	b := bufpool.Get()
	defer bufpool.Put(b)
	return refbuf.Wrap(b.Bytes()) // want `returned`
}

type packet struct {
	refbuf.Counter
	data []byte
}

var packets sync.Pool

func (p *packet) free() {
	if p.Release() {
		clear(p.data)
		packets.Put(p)
	}
}

func embedded(p *packet) {
	p.Retain()
	p.free()
	p.data[0] = 1
	p.free()
	p.data[0] = 1 // missed
}
