package escape

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"sample/bufpool"
)

var pool sync.Pool

func marshal(v any) ([]byte, error) {
	b := pool.Get().(*bytes.Buffer)
	defer pool.Put(b)
	if err := json.NewEncoder(b).Encode(v); err != nil {
		return nil, err
	}
	return b.Bytes(), nil // want `^pooled memory is returned, but defer pool.Put\(b\) at escape.go:22 releases it; return a copy, or leave the release to the caller$`
}

func views(n int) any {
	b := bufpool.Get()
	defer bufpool.Put(b)
	fmt.Fprint(b, n)
	switch n {
	case 0:
		return b // want `returned`
	case 1:
		return b.Bytes()[1:] // want `returned`
	case 2:
		return bufpool.Trimmed(b) // want `returned`
	case 3:
		return bufpool.String(b.Bytes()) // want `returned`
	case 4:
		return bufpool.OldString(b.Bytes()) // want `returned`
	case 5:
		return unsafe.String(&b.Bytes()[0], b.Len()) // want `returned`
	case 6:
		return bytes.NewReader(b.Bytes()) // want `returned`
	case 7:
		return io.NopCloser(bytes.NewBuffer(b.Bytes())) // want `returned`
	case 8:
		return struct{ Body []byte }{b.Bytes()} // want `returned`
	case 9:
		return &struct{ Body *bytes.Buffer }{b} // want `returned`
	case 10:
		return bytes.Split(b.Bytes(), []byte(",")) // want `returned`
	case 11:
		return json.RawMessage(b.Next(2)) // want `returned`
	case 12:
		return append(b.Bytes(), '\n') // want `returned`
	case 13:
		return func() int { return b.Len() } // want `returned`
	case 14:
		return map[string][]byte{"body": b.Bytes()} // want `returned`
	case 15:
		return strings.NewReader(strings.TrimSpace(bufpool.String(b.Bytes()))) // want `returned`
	case 16:
		return io.MultiReader(strings.NewReader("head"), b) // missed
	}
	return nil
}

func copies(n int, dst []byte) any {
	b := bufpool.Get()
	defer bufpool.Put(b)
	p := b.Bytes()
	switch n {
	case 0:
		return b.String()
	case 1:
		return bytes.Clone(p)
	case 2:
		return slices.Clone(p)
	case 3:
		return append(dst, p...)
	case 4:
		return append(p[:0:0], p...)
	case 5:
		return []byte(string(p))
	case 6:
		c := make([]byte, len(p))
		copy(c, p)
		return c
	case 7:
		return strings.Clone(bufpool.String(p))
	case 8:
		return bytes.NewReader(bufpool.Copied(b))
	case 9:
		return fmt.Errorf("bad input %q", p)
	case 10:
		return fmt.Sprintf("%s", p)
	case 11:
		return bytes.Join([][]byte{p, p}, nil)
	case 12:
		return slices.Concat(p, dst)
	case 13:
		return bytes.ToUpper(p)
	case 14:
		var v map[string]any
		json.Unmarshal(p, &v)
		return v
	case 15:
		all, _ := io.ReadAll(b)
		return all
	case 16:
		return [4]byte(p)
	}
	return len(p)
}

func closure() (out []byte, err error) {
	b := bufpool.Get()
	defer func() {
		b.Reset()
		pool.Put(b)
	}()
	out = b.Bytes()
	return // want `returned, but defer func`
}

func closureThatCopies() (out []byte) {
	b := bufpool.Get()
	defer func() {
		out = bytes.Clone(out)
		pool.Put(b)
	}()
	return b.Bytes()
}

func putOnFailure(r io.Reader) (_ *bytes.Buffer, err error) {
	b := bufpool.Get()
	defer func() {
		if err != nil {
			bufpool.Put(b)
		}
	}()
	if _, err = b.ReadFrom(r); err != nil {
		return nil, err
	}
	return b, nil
}

func putUnlessKept(keep bool) *bytes.Buffer {
	b := bufpool.Get()
	var kept bool
	defer func() {
		if !kept {
			bufpool.Put(b)
		}
	}()
	if keep {
		kept = true
		return b
	}
	return nil
}

func releaseFunc() []byte {
	b, release := bufpool.Borrow()
	defer release()
	return b.Bytes() // want `returned, but defer release\(\)`
}

func leftToTheCaller() ([]byte, func()) {
	b, release := bufpool.Borrow()
	return b.Bytes(), release
}

func callback() (out []byte) {
	bufpool.With(func(b *bytes.Buffer) { out = b.Bytes() })
	return out // missed
}

func callbackThatCopies() (out string) {
	bufpool.With(func(b *bytes.Buffer) { out = b.String() })
	return out
}

func callbackResult(n int) any {
	switch n {
	case 0:
		return bufpool.Compute((*bytes.Buffer).Bytes) // missed
	case 1:
		return bufpool.Compute(func(b *bytes.Buffer) []byte { return b.Bytes() }) // missed
	case 2:
		return bufpool.Compute(bufpool.Copied)
	}
	return bufpool.ComputeCopy(func(b *bytes.Buffer) []byte { return b.Bytes() })
}

func functionVariable() []byte {
	b := bufpool.Get()
	defer bufpool.Free(b)
	return b.Bytes() // missed
}

type syntaxError struct{ input []byte }

func (*syntaxError) Error() string { return "syntax" }

func inError(copied bool) error {
	b := bufpool.Get()
	defer bufpool.Put(b)
	if copied {
		return &syntaxError{bytes.Clone(b.Bytes())}
	}
	return &syntaxError{b.Bytes()} // want `returned`
}

var byteBuffers bufpool.ByteBuffers

func byteBuffer(n int) any {
	b := byteBuffers.Get()
	defer byteBuffers.Put(b)
	b.WriteString("x")
	if n == 0 {
		return b.B // want `returned`
	}
	return b.String()
}

func freed() []byte {
	l := bufpool.NewLine()
	l.Add("x")
	p := l.Bytes()
	l.Free()
	return p // want `returned, but l.Free\(\)`
}

func response(n int) any {
	r := bufpool.AcquireResponse()
	defer bufpool.ReleaseResponse(r)
	switch n {
	case 0:
		return r.Body() // want `returned`
	case 1:
		return r.Peek("etag") // want `returned`
	case 2:
		return r.Name
	case 3:
		return r.Conn.Scratch
	case 4:
		return string(r.Body())
	}
	return r.Status
}

func grown(n int) []byte {
	p := pool.Get().(*[]byte)
	defer pool.Put(p)
	if cap(*p) < n {
		*p = make([]byte, n)
	}
	return (*p)[:n] // want `returned`
}

func appended(s string) []byte {
	p := pool.Get().(*[]byte)
	b := append((*p)[:0], s...)
	*p = b
	pool.Put(p)
	return b // want `returned`
}

func array(r io.Reader) []byte {
	a := pool.Get().(*[512]byte)
	defer pool.Put(a)
	n, _ := r.Read(a[:])
	return a[:n] // want `returned`
}

func line(conn io.Reader, copied bool) []byte {
	r := pool.Get().(*bufio.Reader)
	defer pool.Put(r)
	r.Reset(conn)
	if copied {
		p, _ := r.ReadBytes('\n')
		return p
	}
	p, _ := r.ReadSlice('\n')
	return p // want `returned`
}

func builder() string {
	b := pool.Get().(*strings.Builder)
	defer pool.Put(b)
	b.Reset()
	b.WriteString("x")
	return b.String()
}

type parser struct {
	input  []byte
	tokens []string
	seen   map[string]bool
	out    *bytes.Buffer
}

func newParser() any { return &parser{seen: map[string]bool{}, out: new(bytes.Buffer)} }

func (p *parser) parse(input []byte) {
	p.input, p.tokens = input, p.tokens[:0]
	clear(p.seen)
}

func parsed(n int, input []byte) any {
	p := pool.Get().(*parser)
	defer pool.Put(p)
	p.parse(input)
	switch n {
	case 0:
		return p.tokens // want `returned`
	case 1:
		return p.seen // want `returned`
	case 2:
		return p.out.Bytes() // want `returned`
	case 3:
		return p.input
	case 4:
		return p.tokens[0]
	case 5:
		tokens := p.tokens
		p.tokens = nil
		return tokens
	}
	all := *p
	*p = parser{}
	return all
}

type record struct {
	data    []byte
	parts   [][]byte
	scratch *bytes.Buffer
	reader  bytes.Reader
	last    atomic.Value
}

var latest []byte

func (r *record) stores(n int, m map[int][]byte, c *bufpool.Cache, sm *sync.Map, out *[]byte) {
	b := bufpool.Get()
	defer bufpool.Put(b)
	switch n {
	case 0:
		r.data = b.Bytes() // want `^pooled memory is stored, but defer bufpool.Put\(b\) at escape.go:\d+ releases it; store a copy$`
	case 1:
		r.parts = append(r.parts, b.Bytes()) // want `stored`
	case 2:
		m[n] = b.Bytes() // want `stored`
	case 3:
		latest = b.Bytes() // want `stored`
	case 4:
		c.Set("key", b.Bytes()) // want `stored`
	case 5:
		sm.Store(n, b.Bytes()) // want `stored`
	case 6:
		r.last.Store(b.Bytes()) // want `stored`
	case 7:
		*out = b.Bytes() // want `stored`
	case 8:
		r.scratch = b // want `stored`
	}
}

func (r *record) harmlessStores(n int, m map[int][]byte, c *bufpool.Cache) {
	b := bufpool.Get()
	defer bufpool.Put(b)
	switch n {
	case 0:
		r.data = append(r.data[:0], b.Bytes()...)
	case 1:
		r.data = b.Bytes()
		fmt.Println(r)
		r.data = nil
	case 2:
		m[n] = b.Bytes()
		delete(m, n)
	case 3:
		c.SetCopy("key", b.Bytes())
	case 4:
		r.reader.Reset(b.Bytes())
	case 5:
		local := record{data: b.Bytes()}
		fmt.Println(local.data)
	case 6:
		r.scratch = b
		r.scratch.WriteByte(0)
	}
}

func keyed(counts map[string]int) {
	b := bufpool.Get()
	counts[bufpool.String(b.Bytes())]++ // missed
	counts[b.String()]++
	bufpool.Put(b)
}

func forever(r *record) {
	for {
		b := bufpool.Get()
		r.data = b.Bytes() // missed
		bufpool.Put(b)
	}
}

func queued(q *bufpool.Queue) {
	b := bufpool.Get()
	q.Push(b) // missed
	bufpool.Put(b)
}

func refused(q *bufpool.Queue) {
	b := bufpool.Get()
	if err := q.Push(b); err != nil {
		bufpool.Put(b)
	}
}
