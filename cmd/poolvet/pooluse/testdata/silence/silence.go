package silence

import (
	"bytes"
	"sync"
)

var pool sync.Pool

func f(a, b, c, d, e *bytes.Buffer) {
	pool.Put(a)
	pool.Put(b)
	pool.Put(c)
	pool.Put(d)
	pool.Put(e)
	a.Reset() //poolvet:ignore on its own line only
	b.Reset() // want `used after`
	//poolvet:ignore
	// The comment may go on.
	c.Reset()
	d.Reset() // want `used after`
	//poolvet:ignored
	e.Reset() // want `used after`
}
