// Package closetwice has a cursor whose Next and Close both put the same field, and neither clears it.
package closetwice

import "sync"

var windows = sync.Pool{New: func() any { return new([64]byte) }}

type Cursor struct {
	window  *[64]byte
	at, end int
}

func Open(n int) *Cursor { return &Cursor{window: windows.Get().(*[64]byte), end: n} }

// Next reports whether there is another item; Close must be called whatever it says.
func (c *Cursor) Next() bool {
	if c.at == c.end {
		windows.Put(c.window)
		return false
	}
	c.at++
	c.window[0]++
	return true
}

func (c *Cursor) Close() {
	windows.Put(c.window) // missed
}
