// Package errorpathfree has a lookup that gives up its page only when it fails, and otherwise points a reused row at the page.
package errorpathfree

import "sync"

var pages = sync.Pool{New: func() any { return new([64]byte) }}

type table struct{ page *[64]byte }
type row struct{ text []byte }

func (r *row) set(text []byte, view bool) {
	if !view {
		text = append(r.text[:0], text...)
	}
	r.text = text
}

func (t *table) find(i int, into *row) bool {
	if t.page[i] == 0 {
		pages.Put(t.page)
		t.page = new([64]byte)
		return false
	}
	into.set(t.page[i:i+8], true)
	return true
}

func sum(t *table) (n int) {
	var r row
	for i := 0; i < 64; i += 8 {
		if t.find(i, &r) { // FINE
			n += int(r.text[1])
		}
	}
	return n
}

func beforeDamage(t *table) byte {
	var r row
	if t.find(0, &r) && !t.find(8, &r) {
		return r.text[1] // missed
	}
	return 0
}
