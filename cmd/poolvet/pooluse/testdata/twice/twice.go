package twice

import (
	"bytes"
	"io"
	"sync"
	"sync/atomic"

	"sample/bufpool"
)

var pool sync.Pool

func direct() {
	b := pool.Get()
	pool.Put(b)
	pool.Put(b) // want `^released a second time, after pool.Put\(b\) at twice.go:16; release it once on each path$`
}

func deferredToo(w io.Writer) error {
	b := bufpool.Get()
	defer bufpool.Put(b) // want `second time, after bufpool.Put\(b\) at twice.go:24`
	if _, err := b.WriteTo(w); err != nil {
		bufpool.Put(b)
		return err
	}
	return nil
}

func helperToo(w io.Writer) {
	b := bufpool.Get()
	if bufpool.PutOnError(w, b) != nil {
		bufpool.Put(b) // want `second time`
	}
}

func eitherBranch(n int) {
	b := pool.Get()
	if n > 0 {
		pool.Put(b)
	} else {
		pool.Put(b)
	}
}

func inLoop(n int) {
	b := pool.Get()
	for range n {
		pool.Put(b) // want `more than once by pool.Put\(b\) at twice.go:49, which is in a loop`
	}
}

func deferredInLoop(n int) {
	for range n {
		b := bufpool.Get()
		defer bufpool.Put(b)
		b.Reset()
	}
}

func deferredTheOldOne() {
	b := bufpool.Get()
	defer bufpool.Put(b) // want `second time`
	bufpool.Put(b)
	b = bufpool.Get()
	b.Reset()
}

func deferredTheVariable(early bool) {
	b := bufpool.Get()
	defer func() { bufpool.Put(b) }()
	bufpool.Put(b)
	if b = nil; !early {
		b = bufpool.Get()
	}
}

func swapped(n int, a, b *bytes.Buffer) {
	x, y := bufpool.Get(), bufpool.Get()
	for range n {
		x, y, a, b = y, x, b, a
	}
	pool.Put(x)
	pool.Put(y)
	pool.Put(a)
	pool.Put(b)
}

func replaced(next func(*bytes.Buffer) *bytes.Buffer, grow bool) {
	first := bufpool.Get()
	b := first
	if grow {
		b = bufpool.Get()
	}
	if b != first {
		pool.Put(first)
	}
	pool.Put(b)
}

func all(n int) {
	bufs := make([]*bytes.Buffer, n)
	for i := range bufs {
		bufs[i] = bufpool.Get()
	}
	for _, b := range bufs {
		bufpool.Put(b)
	}
}

func neverPut() int { return bufpool.Get().Len() }

type stream struct {
	buf    *bytes.Buffer
	closed bool
	done   atomic.Bool
	once   sync.Once
}

func (s *stream) close() { bufpool.Put(s.buf) }

func (s *stream) closeAndClear() {
	if s.buf != nil {
		pool.Put(s.buf)
		s.buf = nil
	}
}

func (s *stream) closeWithFlag() {
	if s.closed {
		return
	}
	s.closed = true
	bufpool.Put(s.buf)
}

func (s *stream) closeAtomically() {
	if s.done.CompareAndSwap(false, true) {
		bufpool.Put(s.buf)
	}
}

func (s *stream) closeOnce() { s.once.Do(s.close) }

func closes(n int) {
	s := &stream{buf: bufpool.Get()}
	switch n {
	case 0:
		defer s.close() // missed
		s.close()
	case 1:
		defer s.closeAndClear()
		s.closeAndClear()
	case 2:
		defer s.closeWithFlag()
		s.closeWithFlag()
	case 3:
		defer s.closeAtomically()
		s.closeAtomically()
	case 4:
		defer s.closeOnce()
		s.closeOnce()
	}
}
