// Package arena hands out memory from outside the Go heap.
//
// It cuts blocks from chunks, each a mapping that holds blocks of one size. A page goes
// back to the system as soon as no block in use touches it, and a chunk is unmapped as soon
// as it is empty. So the arena keeps nothing for later, and belongs behind a pool.
package arena

import (
	"fmt"
	"sync"
	"sync/atomic"
)

const (
	// MaxCut is the largest block that shares a chunk. Larger ones have a mapping each,
	// and Linux's 65,530 of those hold 64 GiB.
	MaxCut = 1 << 20

	// The chunks of one size double from minChunk, so that a size that is little used takes
	// little address space. They end at maxChunk, or at minBlocks if that is more.
	minChunk  = 64 << 10
	maxChunk  = 4 << 20
	minBlocks = 16
)

// An Arena holds chunks. The zero value is ready to use, and it is safe for concurrent use.
type Arena struct {
	held atomic.Int64 // the bytes of all pages that may be resident

	mu    sync.Mutex
	bins  map[int]*bin
	fault func(call string) error // for tests: fails a system call in the system's place
}

// A bin holds the chunks of one block size, and lasts while there are any.
type bin struct {
	size, blocks int
	open         []*chunk // those with a free block
}

// A Block names an allocation. The zero Block names none.
type Block struct {
	chunk *chunk
	index int
}

// Held returns how much memory the arena has not given back to the system.
func (a *Arena) Held() int64 { return a.held.Load() }

// Alloc returns a block of size bytes, at least one, which may hold an earlier user's.
// Each size up to MaxCut has chunks of its own, so callers round those to a few classes.
func (a *Arena) Alloc(size int) (Block, []byte, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	b := a.bins[size]
	if b == nil {
		b = &bin{size: size}
	}
	if len(b.open) == 0 {
		if err := a.addChunk(b); err != nil {
			return Block{}, nil, fmt.Errorf("mapping memory for %d bytes: %w", size, err)
		}
	}
	c := b.open[len(b.open)-1]
	index, grown := c.take()
	if a.held.Add(int64(grown)); len(c.free) == 0 {
		b.remove(c)
	}
	return Block{c, index}, c.block(index), nil
}

func (a *Arena) addChunk(b *bin) error {
	blocks := 1
	if b.size <= MaxCut {
		blocks = min(max(b.blocks, minChunk/b.size, 1), max(maxChunk/b.size, minBlocks))
	}
	var memory []byte
	err := a.call("mmap", func() (err error) {
		memory, err = mapMemory(blocks*b.size, blocks > 1)
		return err
	})
	if err != nil {
		return err
	}
	if a.bins == nil {
		a.bins = make(map[int]*bin)
	}
	a.bins[b.size] = b
	b.blocks += blocks
	b.add(newChunk(b, memory))
	return nil
}

// Free takes a block back. An error means that the system refused some memory, which
// then stays in Held and serves later blocks.
func (a *Arena) Free(b Block) (err error) {
	c, index := b.chunk, b.index
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(c.free) == 0 {
		c.bin.add(c)
	}
	from, to := c.put(index)
	if len(c.free) == cap(c.free) {
		if err = a.call("munmap", func() error { return unmapMemory(c.memory) }); err == nil {
			a.removeChunk(c)
			return nil
		}
	}
	if !canDiscard || from >= to {
		return err
	}
	if err := a.call("madvise", func() error { return discard(c.span(from, to)) }); err != nil {
		return err
	}
	a.held.Add(-int64(c.vacate(from, to)))
	return err
}

func (a *Arena) removeChunk(c *chunk) {
	a.held.Add(-int64(c.vacate(0, len(c.pages))))
	c.bin.remove(c)
	if c.bin.blocks -= cap(c.free); c.bin.blocks == 0 {
		delete(a.bins, c.bin.size)
	}
}

func (a *Arena) call(name string, fn func() error) error {
	if a.fault != nil {
		if err := a.fault(name); err != nil {
			return err
		}
	}
	return fn()
}

func (b *bin) add(c *chunk) {
	c.place = len(b.open)
	b.open = append(b.open, c)
}

func (b *bin) remove(c *chunk) {
	last := len(b.open) - 1
	b.open[c.place] = b.open[last]
	b.open[c.place].place = c.place
	b.open[last] = nil
	b.open = b.open[:last]
}
