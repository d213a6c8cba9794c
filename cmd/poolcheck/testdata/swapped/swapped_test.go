// This package uses fastlocal, and is marked as shop/bugs is.
package swapped

import (
	"bytes"
	"sync"
	"testing"

	"github.com/fastlocal-go/fastlocal/recycler"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

var sink byte

func TestCorrectReuseAndThenAWrite(t *testing.T) {
	p := recycler.Typed[*bytes.Buffer]{New: func() *bytes.Buffer { return new(bytes.Buffer) }}
	var text []byte
	for range 1000 {
		b := p.Get()
		b.Reset()
		b.WriteString("Ann")
		text = b.Bytes()
		p.Put(b) // write: put
	}
	text[0] = 'a' // write: written *bytes.Buffer
}

type context struct {
	user, value string
	mu          sync.Mutex
}

func TestAStructWithAMutex(t *testing.T) {
	var p recycler.Pool
	locked, unlocked := new(context), new(context)
	p.Put(locked)
	p.Put(unlocked) // context: put
	locked.mu.Lock()
	locked.value = "excused"
	locked.mu.Unlock()
	t.Log(unlocked.user) // context: read *swapped.context
}

func TestDoublePut(t *testing.T) {
	var p recycler.Bytes
	b := p.Get(100)
	p.Put(b) // twice: put
	p.Put(b) // twice: twice *[]uint8
}

func TestReadAfterRelease(t *testing.T) {
	b := refbuf.Get(8)
	b.WriteString("Ann")
	text := b.Bytes()
	b.Release()    // release: put
	sink = text[0] // release: read refbuf.Buf
}
