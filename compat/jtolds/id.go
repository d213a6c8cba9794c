package gls

import (
	"sync"

	"github.com/fastlocal-go/fastlocal/ftl"
)

// identifier stays the same in a scope, since callers use it to tell who holds a lock.
var identifier = ftl.Local[uint]{Name: "jtolds/gls identifier", Lasting: true}

// GetGoroutineId returns the caller's identifier. It has one inside [EnsureGoroutineId], inside a
// call of SetValues with values, and on a goroutine to which [Go] has passed values.
func GetGoroutineId() (gid uint, ok bool) { //nolint:revive // the original's name
	return identifier.Lookup()
}

// EnsureGoroutineId calls cb with the caller's identifier. A caller that has none gets one until cb
// ends. Identifiers count from zero and are reused, but no two goroutines have the same at once.
func EnsureGoroutineId(cb func(gid uint)) { //nolint:revive // the original's name
	gid, ok := identifier.Lookup()
	if ok {
		cb(gid)
		return
	}
	gid = identifiers.take()
	defer identifiers.give(gid)
	identifier.With(gid, func() { cb(gid) })
}

var identifiers idPool

type idPool struct {
	mu   sync.Mutex
	next uint // the lowest never used
	free []uint
}

func (p *idPool) take() (id uint) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if n := len(p.free); n > 0 {
		id, p.free = p.free[n-1], p.free[:n-1]
		return id
	}
	p.next++
	return p.next - 1
}

func (p *idPool) give(id uint) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = append(p.free, id)
}
