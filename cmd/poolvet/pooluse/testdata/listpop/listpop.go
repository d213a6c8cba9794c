// Package listpop unlinks one node on each turn of a loop and releases it, so no turn sees the node of another.
package listpop

import "sync"

type link struct {
	next *link
	size int
}

var links sync.Pool

type chain struct{ first *link }

func (c *chain) shift() *link {
	l := c.first
	if l != nil {
		c.first = l.next
	}
	return l
}

func drain(c *chain) (total int) {
	for l := c.shift(); l != nil; l = c.shift() { // FINE
		total += l.size
		links.Put(l)
	}
	return total
}

func drainInPlace(c *chain) (total int) {
	for l := c.first; l != nil; l = l.next { // want `.`
		total += l.size
		links.Put(l)
	}
	c.first = nil
	return total
}
