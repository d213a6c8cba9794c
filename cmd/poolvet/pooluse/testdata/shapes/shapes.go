// Package shapes has the faults that real programs have, amid the branches and calls that surround them there.
package shapes

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"sync"
	"unsafe"
)

var buffers, messages, slabs sync.Pool

func get() *bytes.Buffer {
	if b, ok := buffers.Get().(*bytes.Buffer); ok {
		return b
	}
	return new(bytes.Buffer)
}

func put(b *bytes.Buffer) {
	if b.Cap() < 1<<20 {
		b.Reset()
		buffers.Put(b)
	}
}

func text(b []byte) string { return *(*string)(unsafe.Pointer(&b)) }

func marshal(v any) ([]byte, error) {
	b := get()
	defer put(b)
	if err := json.NewEncoder(b).Encode(v); err != nil {
		return nil, err
	}
	return b.Bytes(), nil // want `returned`
}

func join(words []string) string {
	b := get()
	defer func() { put(b) }()
	for i, w := range words {
		if i > 0 {
			b.WriteByte(',')
		}
		fmt.Fprint(b, w)
	}
	return text(b.Bytes()) // want `returned`
}

func putBeforeReturn(r io.Reader) ([]byte, error) {
	b := get()
	_, err := io.Copy(b, r)
	data := b.Bytes()
	put(b)
	if err != nil {
		return nil, err
	}
	return data, nil // want `returned`
}

type message struct {
	id   int
	last bool
	err  error
	body []byte
}

func (m *message) free() {
	m.id, m.err = 0, nil
	if cap(m.body) > 4096 {
		m.body = nil
	}
	m.body = m.body[:0]
	messages.Put(m)
}

func untilLast(c chan *message) (n int) {
	for m := range c {
		n++
		m.free()
		if m.last { // want `used after`
			break
		}
	}
	return n
}

func find(c chan *message, id int) (size int) {
	for {
		m := <-c
		if m.id == id {
			messages.Put(m)
			size = len(m.body) // want `used after`
			break
		}
		messages.Put(m)
	}
	return size
}

func afterTheLoop(next func() *message) error {
	var m *message
	for {
		if m = next(); m.last {
			messages.Put(m)
			break
		}
	}
	return m.err // want `used after`
}

func logged(w io.Writer, m *message, verbose bool) {
	_, err := w.Write(m.body)
	m.free()
	if err != nil && verbose {
		fmt.Println("lost", m.id) // want `used after`
	}
}

func onError(w io.Writer, m *message) error {
	if _, err := w.Write(m.body); err != nil {
		m.free()
		return fmt.Errorf("message %d: %w", m.id, err) // want `used after`
	}
	return nil
}

var classes [3]sync.Pool

func recycle(p []byte) {
	switch cap(p) {
	case 512:
		classes[0].Put((*[512]byte)(p[:512]))
	case 4096:
		classes[1].Put((*[4096]byte)(p[:4096]))
	}
}

func byClass(w io.Writer, p []byte) {
	recycle(p)
	w.Write(p) // want `used after`
}

func header(r io.Reader) (byte, error) {
	p := slabs.Get().(*[]byte)
	_, err := r.Read(*p)
	slabs.Put(p)
	return (*p)[0], err // want `used after`
}

func line(n int) []byte {
	p := slabs.Get().(*[]byte)
	defer slabs.Put(p)
	*p = fmt.Append((*p)[:0], n)
	return *p // want `returned`
}

// The next user of a list starts with no array, so the caller may keep this one.
type list struct{ items []int }

var lists sync.Pool

func (l *list) reset() { *l = list{} }

func collect(n int) []int {
	l := lists.Get().(*list)
	defer lists.Put(l)
	l.reset()
	l.items = append(l.items, n)
	return l.items
}
