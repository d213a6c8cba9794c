// Package keptresult takes a result out of a pooled carrier, whose next user gets new memory, before it releases the carrier.
package keptresult

import "sync"

type carrier struct{ words, scratch []string }

var carriers = sync.Pool{New: func() any { return new(carrier) }}

func (c *carrier) fill(a, b string) {
	c.scratch = append(c.scratch[:0], a, b)
	c.words = make([]string, 0, 2)
	for _, w := range c.scratch {
		if w != "" && len(c.words) < cap(c.words) {
			c.words = append(c.words, w)
		}
	}
}

func words(a, b string) []string {
	c := carriers.Get().(*carrier)
	c.fill(a, b)
	result := c.words
	carriers.Put(c)
	return result // FINE
}

func allWords(a, b string) []string {
	c := carriers.Get().(*carrier)
	c.fill(a, b)
	result := c.scratch
	carriers.Put(c)
	return result // want `.`
}
