package refbuf

import (
	"unsafe"

	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

// Package raw describes these.
func init() {
	raw.Claim, raw.Backing, raw.Alone = claimAll, backing, func(b *Buf) bool { return b.live().exclusive() }
}

func claimAll(b *Buf) []byte {
	s := b.live()
	s.data = s.store.memory[:s.capacity():s.capacity()]
	return s.store.expose(s.data)
}

func backing(b *Buf) (block *byte, size int, budget *Allocator) {
	s := b.live()
	if s.store == nil {
		return nil, s.wrapped, nil
	}
	if s.store.budgeted {
		budget = s.store.from
	}
	return unsafe.SliceData(s.store.memory), len(s.store.memory), budget
}
