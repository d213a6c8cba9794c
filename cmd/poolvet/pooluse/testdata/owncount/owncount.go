// Package owncount counts the holders of a frame itself, and pools the frame only when it has none.
package owncount

import "sync"

type frame struct {
	holders int
	data    []byte
}

var frames = sync.Pool{New: func() any { return new(frame) }}

func (f *frame) freeIfUnheld() {
	if f.holders == 0 {
		frames.Put(f)
	}
}

type backlog struct{ later []*frame }

func (b *backlog) postpone(f *frame) {
	f.holders++
	b.later = append(b.later, f) // FINE
	f.freeIfUnheld()
}

func (b *backlog) postponeAndFree(f *frame) {
	f.holders++
	b.later = append(b.later, f) // want `.`
	frames.Put(f)
}
