// Package bufpool has helpers of the kinds that projects put around their pools.
package bufpool

import (
	"bytes"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"unsafe"
)

var pool = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func Get() *bytes.Buffer { return pool.Get().(*bytes.Buffer) }

func Put(b *bytes.Buffer) {
	if b == nil || b.Cap() > 1<<16 {
		return
	}
	b.Reset()
	pool.Put(b)
}

func Borrow() (*bytes.Buffer, func()) {
	b := Get()
	return b, func() { Put(b) }
}

func With(fn func(*bytes.Buffer)) {
	b := Get()
	defer Put(b)
	fn(b)
}

func Compute[T any](fn func(*bytes.Buffer) T) T {
	b := Get()
	defer Put(b)
	return fn(b)
}

func ComputeCopy(fn func(*bytes.Buffer) []byte) []byte {
	b := Get()
	defer Put(b)
	return bytes.Clone(fn(b))
}

var Free = pool.Put

func Trimmed(b *bytes.Buffer) []byte { return bytes.TrimSpace(b.Bytes()) }
func Copied(b *bytes.Buffer) []byte  { return append([]byte(nil), b.Bytes()...) }
func String(b []byte) string         { return unsafe.String(unsafe.SliceData(b), len(b)) }
func OldString(b []byte) string      { return *(*string)(unsafe.Pointer(&b)) }

// PutOnError releases b if, and only if, it fails.
func PutOnError(w io.Writer, b *bytes.Buffer) error {
	if _, err := w.Write(b.Bytes()); err != nil {
		Put(b)
		return err
	}
	return nil
}

func PutIf(b *bytes.Buffer, done bool) {
	if done {
		Put(b)
	}
}

// ByteBuffer and ByteBuffers are in the manner of bytebufferpool.
type ByteBuffer struct{ B []byte }

func (b *ByteBuffer) WriteString(s string) { b.B = append(b.B, s...) }
func (b *ByteBuffer) Bytes() []byte        { return b.B }
func (b *ByteBuffer) String() string       { return string(b.B) }

type ByteBuffers struct {
	calls, maxSize uint64
	pool           sync.Pool
}

func (p *ByteBuffers) Get() *ByteBuffer {
	if v := p.pool.Get(); v != nil {
		return v.(*ByteBuffer)
	}
	return &ByteBuffer{B: make([]byte, 0, 64)}
}

func (p *ByteBuffers) Put(b *ByteBuffer) {
	if atomic.AddUint64(&p.calls, 1) > 1000 {
		atomic.StoreUint64(&p.calls, 0)
	}
	if limit := int(atomic.LoadUint64(&p.maxSize)); limit == 0 || cap(b.B) <= limit {
		b.B = b.B[:0]
		p.pool.Put(b)
	}
}

// Of is a generic pool.
type Of[T any] struct{ pool sync.Pool }

func (p *Of[T]) Get() T  { return p.pool.Get().(T) }
func (p *Of[T]) Put(v T) { p.pool.Put(v) }

// A Line frees itself, in the manner of zap's buffers.
type Line struct {
	text []byte
	home *Of[*Line]
}

var lines Of[*Line]

func NewLine() *Line {
	l := lines.Get()
	l.text, l.home = l.text[:0], &lines
	return l
}
func (l *Line) Add(s string)  { l.text = append(l.text, s...) }
func (l *Line) Bytes() []byte { return l.text }
func (l *Line) Free()         { l.home.Put(l) }

var slices sync.Pool

func GetSlice(n int) []byte {
	if p, ok := slices.Get().(*[]byte); ok && cap(*p) >= n {
		return (*p)[:n]
	}
	return make([]byte, n)
}

func PutSlice(b []byte) { slices.Put(&b) }

// A Response is in the manner of fasthttp's.
type Response struct {
	Status  int
	Name    string
	Conn    *Conn
	headers []header
	body    *ByteBuffer
}

type header struct{ key, value []byte }

type Conn struct{ Scratch []byte }

var (
	responses sync.Pool
	bodies    ByteBuffers
)

func AcquireResponse() *Response { return responses.Get().(*Response) }

func ReleaseResponse(r *Response) {
	if r.body != nil {
		bodies.Put(r.body)
		r.body = nil
	}
	r.headers, r.Conn = r.headers[:0], nil
	responses.Put(r)
}

func (r *Response) Body() []byte {
	if r.body == nil {
		r.body = bodies.Get()
	}
	return r.body.B
}

func (r *Response) Set(i int, value string) {
	h := &r.headers[i]
	h.value = append(h.value[:0], value...)
}

func (r *Response) Peek(key string) []byte {
	for i := range r.headers {
		if h := &r.headers[i]; string(h.key) == key {
			return h.value
		}
	}
	return nil
}

// A Cache keeps what it is given.
type Cache struct {
	mu sync.Mutex
	m  map[string][]byte
}

func (c *Cache) Set(key string, value []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.m[key] = value
}

func (c *Cache) SetCopy(key string, value []byte) { c.Set(key, bytes.Clone(value)) }

// A Queue keeps what it accepts.
type Queue struct {
	items []*bytes.Buffer
	C     chan *bytes.Buffer
}

func (q *Queue) Push(b *bytes.Buffer) error {
	if len(q.items) > 100 {
		return errors.New("full")
	}
	q.items = append(q.items, b)
	return nil
}

func (q *Queue) Offer(b *bytes.Buffer) bool {
	select {
	case q.C <- b:
		return true
	default:
		return false
	}
}

func WriteLater(w io.Writer, p []byte) { go w.Write(p) }

// A Group is in the manner of errgroup.
type Group struct {
	wg  sync.WaitGroup
	err error
}

func (g *Group) Go(fn func() error) {
	g.wg.Add(1)
	go func() {
		defer g.wg.Done()
		g.err = fn()
	}()
}

func (g *Group) Wait() error {
	g.wg.Wait()
	return g.err
}

// A Shared has a reference count of its own.
type Shared struct {
	refs atomic.Int32
	Data []byte
}

var shareds sync.Pool

func (s *Shared) Ref() { s.refs.Add(1) }

func (s *Shared) Unref() {
	if s.refs.Add(-1) == 0 {
		shareds.Put(s)
	}
}
