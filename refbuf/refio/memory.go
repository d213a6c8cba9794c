package refio

import (
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

// Package raw describes these.
var (
	claim   = raw.Claim.(func(*refbuf.Buf) []byte)
	backing = raw.Backing.(func(*refbuf.Buf) (*byte, int, *refbuf.Allocator))
	alone   = raw.Alone.(func(*refbuf.Buf) bool)
)

// tryGet is a.TryGet, where nil stands for the default allocator.
func tryGet(a *refbuf.Allocator, n int) (*refbuf.Buf, error) {
	if a == nil {
		return refbuf.Get(n), nil
	}
	return a.TryGet(n)
}

// leftOver returns a buffer as large as a's budget allows, from least to most bytes. Unlike
// TryGet, growth takes less than a whole size class if it must.
func leftOver(a *refbuf.Allocator, least, most int) (*refbuf.Buf, error) {
	b, err := a.TryGet(0)
	if err != nil {
		return nil, err
	}
	grown := max(least, b.Cap()+1)
	if _, err = b.ReserveBetween(grown, max(grown, most)); b.Cap() < least {
		b.Release()
		return nil, err
	}
	return b, nil
}
