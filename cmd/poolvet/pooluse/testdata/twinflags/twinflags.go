// Package twinflags releases a note under one condition and reads it under another that excludes the first.
package twinflags

import "sync"

type note struct{ size int }

var notes = sync.Pool{New: func() any { return new(note) }}

const (
	discard = iota + 1
	measure
)

func handle(n *note, action int) int {
	if action == discard {
		notes.Put(n)
	}
	if action == measure {
		return n.size // FINE
	}
	return 0
}

func handleOverlapping(n *note, action int) int {
	if action == discard {
		notes.Put(n)
	}
	if action <= measure {
		return n.size // want `.`
	}
	return 0
}
