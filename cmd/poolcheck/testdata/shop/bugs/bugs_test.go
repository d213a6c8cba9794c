// Each line that must be in a finding ends with the finding's name and its part in it.
package bugs

import (
	"bytes"
	"encoding/json"
	"fmt"
	"sync"
	"testing"
	"unsafe"
)

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

var sink byte

func render(name string) []byte {
	b := buffers.Get().(*bytes.Buffer)
	b.Reset()
	b.WriteString("hello, " + name)
	defer buffers.Put(b) // slice: put
	return b.Bytes()
}

func TestReadThroughASlice(t *testing.T) {
	var running sync.WaitGroup
	var turn sync.Mutex // so that the bug is no ordinary race where its type is ignored
	running.Add(2)
	for i := 0; i < 2; i++ {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			running.Done()
			running.Wait()
			for j := 0; j < 50; j++ {
				turn.Lock()
				sink := render("Ann")[0] // slice: read *bytes.Buffer
				turn.Unlock()
				_ = fmt.Sprint(sink)
			}
		})
	}
}

type order struct{ id, total int64 }

var orders = sync.Pool{New: func() any { return new(order) }}

func TestWriteAfterManyPutsAndGoroutines(t *testing.T) {
	for i := 0; i < 5000; i++ {
		o := orders.Get().(*order)
		orders.Put(o) // late: put
		if i == 4999 {
			for j := 0; j < 100; j++ {
				done := make(chan bool)
				go func() { done <- fmt.Sprint(j) != "" }()
				<-done
			}
			o.id = 1 // late: written *bugs.order
			o.total = 2
		}
	}
}

type ticket struct{ id int }

func TestDoublePut(t *testing.T) {
	p := sync.Pool{New: func() any { return new(ticket) }}
	o := p.Get()
	p.Put(o) // twice: put
	p.Get()
	p.Put(o) // twice: twice *bugs.ticket
}

func TestDoublePutBehindAnotherPointer(t *testing.T) {
	var p sync.Pool
	a := make([]int, 8)
	b := a[:0]
	p.Put(&a) // array: put
	p.Put(&b) // array: twice *[]int
}

type encoder struct {
	buf *bytes.Buffer
	enc *json.Encoder
}

var encoders = sync.Pool{New: func() any {
	buf := new(bytes.Buffer)
	return &encoder{buf, json.NewEncoder(buf)}
}}

func TestABufferFromNew(t *testing.T) {
	e := encoders.Get().(*encoder)
	e.enc.Encode("text")
	out := e.buf.Bytes()
	encoders.Put(e)   // encoder: put
	t.Logf("%s", out) // encoder: read *bugs.encoder
}

type line struct{ text []byte }

func TestAnEmptiedSliceOnAnotherGoroutine(t *testing.T) {
	var p sync.Pool
	l := new(line)
	l.text = append(l.text, "Ann"...)
	text := l.text
	l.text = l.text[:0]
	p.Put(l) // emptied: put
	done := make(chan bool)
	go func() {
		sink = text[0] // emptied: read *bugs.line
		close(done)
	}()
	<-done
}

type context struct {
	user   string
	mu     sync.RWMutex // guards values
	values map[string]any
}

func TestOnlyAHolderWithTheLockIsExcused(t *testing.T) {
	var p sync.Pool
	c, put, done := new(context), make(chan bool), make(chan bool)
	go func() {
		<-put
		done <- c.user == "" // context: read *bugs.context
	}()
	p.Put(c) // context: put
	close(put)
	c.mu.RLock()
	sink = byte(len(c.values))
	c.mu.RUnlock()
	<-done
}

func pooledString() (string, *[]byte) {
	b := []byte("user: Ann")
	return *(*string)(unsafe.Pointer(&b)), &b
}

func TestStrings(t *testing.T) {
	var p sync.Pool
	s, memory := pooledString()
	p.Put(memory)        // few: put
	t.Log("<" + s + ">") // few: read *[]uint8

	s, memory = pooledString()
	p.Put(memory)                      // many: put
	t.Log("<" + s + "," + s + "," + s) // many: read *[]uint8

	s, memory = pooledString()
	p.Put(memory)          // joined: put
	t.Log([]byte("<" + s)) // joined: read *[]uint8

	s, memory = pooledString()
	p.Put(memory)    // converted: put
	t.Log([]byte(s)) // converted: read *[]uint8
}

func kind(p []byte) byte { return p[0] } // readers: read *bytes.Buffer
func size(p []byte) byte { return p[8] }

func TestOnePutAndManyReaders(t *testing.T) {
	b := bytes.NewBufferString("kind....size....")
	p := b.Bytes()
	new(sync.Pool).Put(b) // readers: put
	t.Log(kind(p), size(p))
}

type image[T any] struct{ pixels [1 << 18]T }

func TestALargeObjectThatIsNotHeldBack(t *testing.T) {
	p := sync.Pool{New: func() any { return new(image[byte]) }}
	var m *image[byte]
	for i := 0; i < 20; i++ {
		m = p.Get().(*image[byte])
		m.pixels[0] = 1
		p.Put(m) // large: put
	}
	sink = m.pixels[0] // large: read *bugs.image[uint8]
}

func TestTheLastTestStillRuns(t *testing.T) {}
