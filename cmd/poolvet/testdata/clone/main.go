// This program prints what each of its functions has kept of a buffer that is then overwritten.
package main

import (
	"io"
	"sync"
	"unsafe"

	b "bytes"
)

var pool = sync.Pool{New: func() any { return new(b.Buffer) }}

func get(text string) *b.Buffer {
	buf := pool.Get().(*b.Buffer)
	buf.WriteString(text)
	return buf
}

func put(buf *b.Buffer) {
	copy(buf.Bytes(), "########")
	buf.Reset()
	pool.Put(buf)
}

func returned() (int, []byte) {
	buf := get("returned")
	defer put(buf)
	return 1, buf.Bytes()
}

func text(strings int) string {
	buf := get("text")
	defer put(buf)
	return unsafe.String(&buf.Bytes()[0], strings)
}

func reader() io.Reader {
	buf := get("reader")
	defer put(buf)
	return b.NewReader(buf.Bytes())
}

func stored(p *[]byte) {
	buf := get("stored")
	*p = buf.Bytes()
	put(buf)
}

func sent(c chan []byte) {
	buf := get("sent")
	c <- buf.Bytes()
	put(buf)
}

// A copy would come too late in these two, or too early.
func tooLate() []byte {
	buf := get("late")
	p := buf.Bytes()
	put(buf)
	return p
}

func tooEarly(out *[]byte) {
	buf := get("early")
	p := buf.Bytes()
	*out = p
	p[0] = 'E'
	put(buf)
}

func main() {
	_, r := returned()
	all, _ := io.ReadAll(reader())
	var p []byte
	stored(&p)
	c := make(chan []byte, 1)
	sent(c)
	println(string(r), text(4), string(all), string(p), string(<-c))
}
