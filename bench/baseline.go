package main

import (
	"sync"

	"github.com/petermattis/goid"
)

// A baseline is map-based goroutine-local storage: 16 shards, each a lock over a map
// from goroutine id to that goroutine's values.
type baseline [16]struct {
	sync.RWMutex
	values map[int64]map[any]any
	_      [96]byte // so that shards share no cache line
}

func (b *baseline) own() map[any]any {
	id := goid.Get()
	shard := &b[uint64(id)%uint64(len(b))]
	shard.RLock()
	values := shard.values[id]
	shard.RUnlock()
	return values
}

// reset gives the caller the storage values, or with nil deletes its storage.
func (b *baseline) reset(values map[any]any) {
	id := goid.Get()
	shard := &b[uint64(id)%uint64(len(b))]
	shard.Lock()
	defer shard.Unlock()
	if values == nil {
		delete(shard.values, id)
		return
	}
	if shard.values == nil {
		shard.values = make(map[int64]map[any]any)
	}
	shard.values[id] = values
}

func (b *baseline) get(key any) any    { return b.own()[key] }
func (b *baseline) set(key, value any) { b.own()[key] = value }
