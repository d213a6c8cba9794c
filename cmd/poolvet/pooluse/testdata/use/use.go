package use

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"sync"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"

	"sample/bufpool"
)

var pool sync.Pool

func direct() int {
	b := pool.Get().(*bytes.Buffer)
	pool.Put(b)
	return b.Len() // want `^pooled memory is used after pool.Put\(b\) at use.go:22 released it; release it after its last use, or take a copy first$`
}

func resetAfterPut(b *bytes.Buffer) {
	pool.Put(b)
	b.Reset() // want `used after`
}

func bytesAfterPut(w io.Writer) {
	b := bufpool.Get()
	p := b.Bytes()
	bufpool.Put(b)
	w.Write(p) // want `used after bufpool.Put\(b\)`
}

func copiesAfterPut(w io.Writer) (string, int) {
	b := bufpool.Get()
	p, s, c := b.Bytes(), b.String(), bufpool.Copied(b)
	bufpool.Put(b)
	w.Write(c)
	return s, len(p) + cap(p)
}

func copyTooLate() []byte {
	b := bufpool.Get()
	p := b.Bytes()
	bufpool.Put(b)
	return bytes.Clone(p) // want `used after`
}

func convertTooLate() string {
	p := bufpool.GetSlice(8)
	bufpool.PutSlice(p)
	return string(p[:4]) // want `used after`
}

func indexAfterPut() byte {
	p := pool.Get().(*[]byte)
	s := (*p)[:8]
	pool.Put(p)
	return s[0] // want `used after`
}

func lenThroughPointer() int {
	p := pool.Get().(*[]byte)
	pool.Put(p)
	return len(*p) // want `used after`
}

func lenOfLocal() int {
	s := make([]byte, 8)
	pool.Put(&s)
	return len(s)
}

func printed() {
	b := bufpool.Get()
	bufpool.Put(b)
	fmt.Println("sent", b) // want `used after`
}

func onOnePath(w io.Writer) {
	b := bufpool.Get()
	if _, err := w.Write(b.Bytes()); err != nil {
		bufpool.Put(b)
	}
	b.WriteByte(0) // want `used after`
}

func onAPathThatReturns(w io.Writer) {
	b := bufpool.Get()
	if _, err := w.Write(b.Bytes()); err != nil {
		bufpool.Put(b)
		return
	}
	b.WriteByte(0)
	bufpool.Put(b)
}

func newGet(full bool) {
	b := bufpool.Get()
	if full {
		bufpool.Put(b)
		b = bufpool.Get()
	}
	b.WriteByte(0)
	bufpool.Put(b)
}

func sameCondition(n int, w io.Writer) {
	b := bufpool.Get()
	if n > 8 {
		bufpool.Put(b)
	}
	w.Write(nil)
	if n <= 8 {
		b.WriteByte(0)
	}
}

func flag(n int) {
	b, put := bufpool.Get(), false
	if n%2 == 0 {
		bufpool.Put(b)
		put = true
	}
	if !put {
		b.WriteByte(0)
	}
}

func nextTurn(lines []string) {
	b := bufpool.Get()
	for _, line := range lines {
		b.WriteString(line) // want `used after`
		bufpool.Put(b)
	}
}

func eachTurn(lines []string) {
	for _, line := range lines {
		b := bufpool.Get()
		b.WriteString(line)
		bufpool.Put(b)
	}
}

func batches(lines []string) {
	b := bufpool.Get()
	for _, line := range lines {
		if b.WriteString(line); b.Len() > 100 {
			bufpool.Put(b)
			b = bufpool.Get()
		}
	}
	bufpool.Put(b)
}

func previousTurn(n int) (same int) {
	var last []byte
	for range n {
		b := bufpool.Get()
		if bytes.Equal(last, b.Bytes()) { // want `used after`
			same++
		}
		last = b.Bytes()
		bufpool.Put(b)
	}
	return same
}

func previousKept(n int) {
	last := bufpool.Get()
	for range n {
		b := bufpool.Get()
		b.Write(last.Bytes())
		bufpool.Put(last)
		last = b
	}
	bufpool.Put(last)
}

func collected(w io.Writer, n int) {
	var parts [][]byte
	for range n {
		b := bufpool.Get()
		parts = append(parts, b.Bytes())
		bufpool.Put(b)
	}
	for _, p := range parts {
		w.Write(p) // missed
	}
}

type link struct {
	next *link
	n    int
}

func freeList(l *link) {
	for ; l != nil; l = l.next { // want `used after`
		pool.Put(l)
	}
}

func freeListProperly(l *link) {
	for l != nil {
		next := l.next
		pool.Put(l)
		l = next
	}
}

func element(bufs []*bytes.Buffer) {
	for i := range bufs {
		pool.Put(bufs[i])
		bufs[i].Reset() // want `used after`
	}
}

func elements(bufs []*bytes.Buffer) {
	for i, b := range bufs {
		b.Reset()
		pool.Put(b)
		bufs[i] = nil
	}
}

type conn struct {
	w      io.Writer
	buf    *bytes.Buffer
	closed bool
	queue  []*bytes.Buffer
}

func (c *conn) flush()   { c.w.Write(c.buf.Bytes()) }
func (c *conn) release() { bufpool.Put(c.buf) }
func (c *conn) renew()   { c.buf = bufpool.Get() }

func (c *conn) field() {
	pool.Put(c.buf)
	c.buf.Reset() // want `used after`
}

func (c *conn) methods() {
	c.release()
	c.flush() // missed
}

func (c *conn) renewed() {
	c.release()
	c.closed = false
	c.w.Write(nil)
	c.renew()
	c.flush()
}

func (c *conn) renewedByUnknownCode(renew func(*conn)) {
	c.release()
	renew(c)
	c.flush()
}

func (c *conn) pop() {
	pool.Put(c.queue[0])
	c.queue = c.queue[1:]
	c.queue[0].Reset()
}

type event struct {
	buf  []byte
	done func()
	id   int
}

func (e *event) write() { pool.Put(e) }

func (e *event) send() {
	e.write()
	if e.done != nil { // want `used after e.write\(\)`
		e.done()
	}
}

func (e *event) sendProperly() int {
	done, id := e.done, e.id
	e.write()
	done()
	return id
}

func deferOrder(w io.Writer) {
	z := pool.Get().(*gzip.Writer)
	z.Reset(w)
	defer z.Close() // want `used after defer pool.Put\(z\)`
	defer pool.Put(z)
}

func deferOrderProperly(w io.Writer) {
	z := pool.Get().(*gzip.Writer)
	z.Reset(w)
	defer pool.Put(z)
	defer z.Close()
}

func deferredFlush() {
	b := bufpool.Get()
	w := bufio.NewWriter(b)
	defer w.Flush() // want `used after`
	w.WriteString("x")
	bufpool.Put(b)
}

func deferredClosure() {
	b := bufpool.Get()
	defer func() { fmt.Println(b.Len()) }() // want `used after`
	bufpool.Put(b)
}

func localClosure() {
	b := bufpool.Get()
	done := func() { bufpool.Put(b) }
	done()
	b.Reset() // want `used after done\(\)`
}

func methodValue() {
	l := bufpool.NewLine()
	free := l.Free
	free()
	l.Add("x") // want `used after free\(\)`
}

func reader(v any) error {
	b := bufpool.Get()
	d := json.NewDecoder(bytes.NewReader(b.Bytes()))
	bufpool.Put(b)
	return d.Decode(v) // missed
}

func readerCleared() {
	b := bufpool.Get()
	r := bytes.NewReader(b.Bytes())
	bufpool.Put(b)
	r.Reset(nil)
	io.ReadAll(r)
}

func afterFailure(w io.Writer) {
	b := bufpool.Get()
	if err := bufpool.PutOnError(w, b); err != nil {
		fmt.Println(b.Len()) // want `used after`
	}
}

func afterSuccess(w io.Writer) {
	b := bufpool.Get()
	if err := bufpool.PutOnError(w, b); err != nil {
		return
	}
	bufpool.PutIf(b, false)
	b.Reset()
	bufpool.PutIf(b, true)
	b.Reset() // want `used after bufpool.PutIf\(b, true\)`
}

func ownCount(s *bufpool.Shared) byte {
	s.Ref()
	s.Unref()
	return s.Data[0]
}

func generic[T interface{ Reset() }](p *bufpool.Of[T]) {
	v := p.Get()
	p.Put(v)
	v.Reset() // want `used after`
}

type BufferPool interface {
	Get() []byte
	Put([]byte)
}

type Store interface {
	Get() []byte
	Put([]byte)
}

func interfaces(p BufferPool, s Store, r io.Reader) {
	b := p.Get()
	s.Put(b)
	r.Read(b)
	p.Put(b)
	r.Read(b) // want `used after p.Put\(b\)`
}

func inIterator(seq func(func(string) bool)) {
	for s := range seq {
		b := bufpool.Get()
		bufpool.Put(b)
		b.WriteString(s) // want `used after`
	}
}

var inVariable = func(b *bytes.Buffer) {
	pool.Put(b)
	b.Reset() // want `used after`
}

type message struct {
	handle *recycler.Handle[*message]
	n      int
}

func (m *message) recycle() { m.handle.Recycle() }

func recyclers(r *recycler.Recycler[*message], p *recycler.Pool, t *recycler.Typed[[]byte], in ftl.Map) {
	m := r.Get()
	m.recycle()
	m.n++ // want `used after m.recycle\(\)`

	b := p.Get().(*bytes.Buffer)
	p.Put(b)
	b.Reset() // want `used after`

	s := t.Get()
	t.Put(s[:0])
	s[0] = 1 // want `used after`

	s = t.GetIn(in)
	t.PutIn(in, s)
	clear(s) // want `used after`
}

func sizeClasses(p *recycler.Bytes, t *recycler.Typed[*bytes.Buffer]) {
	b := p.Get(8)
	s := *b
	p.Put(b)
	s[0] = 1 // want `used after p.Put\(b\)`

	held := t.Get()
	t.Clear()
	held.Reset()
}

func grow(b *bufpool.ByteBuffer, p *bufpool.ByteBuffers) *bufpool.ByteBuffer {
	grown := p.Get()
	grown.B = append(grown.B, b.B...)
	p.Put(b)
	return grown
}

func growing(r io.Reader, b *bufpool.ByteBuffer, p *bufpool.ByteBuffers, last **bufpool.ByteBuffer) []byte {
	for {
		for range 3 {
			if cap(b.B) == len(b.B) {
				b = grow(b, p)
				*last = b
			}
			b.B = b.B[:len(b.B)+1]
		}
		if _, err := r.Read(b.B); err != nil {
			return b.B
		}
	}
}

func outgrown(w io.Writer, text string, checked bool) {
	b := bufpool.GetSlice(8)
	grown := append(b, text...)
	if !checked {
		bufpool.PutSlice(b)
		w.Write(grown) // want `used after`
	} else if cap(grown) != cap(b) {
		bufpool.PutSlice(b)
		w.Write(grown)
	}
}

func eitherArgument(b *bufpool.ByteBuffer, spare []byte) byte {
	p, full := b.B, len(b.B) == 0
	if full {
		p = spare
	}
	if full {
		pool.Put(b)
	}
	return p[0]
}

type response struct {
	body   *bytes.Buffer
	stream io.ReadCloser
}

func (r *response) fill() {
	r.body = bufpool.Get()
	r.stream = io.NopCloser(bytes.NewReader(r.body.Bytes()))
}

func (r *response) reset() {
	pool.Put(r.body)
	r.body = nil
}

func ownParts(r *response, w io.Writer) {
	r.fill()
	p := r.body.Bytes()
	r.reset()
	r.stream.Close()
	w.Write(p) // want `used after r.reset\(\)`
}
