package arena

import "os"

var pageSize = os.Getpagesize()

// A chunk is one mapping, cut into blocks of its bin's size. The arena's lock guards it.
type chunk struct {
	bin    *bin
	place  int // in bin.open, if it has a free block
	memory []byte
	free   []int32 // a stack of blocks, with room for all

	// Where blocks share no page, a whole block's pages count as one large page.
	pageSize int
	pages    []page
}

// Invariant: a page with users is held.
type page struct {
	users int32 // the blocks in use that touch it
	held  bool  // it may be resident
}

func newChunk(b *bin, memory []byte) *chunk {
	c := &chunk{bin: b, memory: memory, free: make([]int32, len(memory)/b.size), pageSize: pageSize}
	if b.size%pageSize == 0 || len(c.free) == 1 {
		c.pageSize = b.size
	}
	c.pages = make([]page, (len(memory)-1)/c.pageSize+1)
	for i := range c.free {
		c.free[i] = int32(len(c.free) - 1 - i)
	}
	return c
}

func (c *chunk) block(index int) []byte {
	start, end := index*c.bin.size, (index+1)*c.bin.size
	return c.memory[start:end:end]
}

// pagesOf returns the range of pages that a block touches.
func (c *chunk) pagesOf(index int) (from, to int) {
	return index * c.bin.size / c.pageSize, ((index+1)*c.bin.size-1)/c.pageSize + 1
}

// span returns the memory of a range of pages.
func (c *chunk) span(from, to int) []byte {
	return c.memory[from*c.pageSize : min(to*c.pageSize, len(c.memory))]
}

// take returns a free block, and the bytes of its pages that were not held before.
func (c *chunk) take() (index, grown int) {
	last := len(c.free) - 1
	index, c.free = int(c.free[last]), c.free[:last]
	for i, to := c.pagesOf(index); i < to; i++ {
		p := &c.pages[i]
		if p.users++; !p.held {
			p.held = true
			grown += c.pageSize
		}
	}
	return index, grown
}

// put frees a block, and returns the range of pages that this leaves without users.
func (c *chunk) put(index int) (from, to int) {
	c.free = append(c.free, int32(index))
	from, to = c.pagesOf(index)
	for i := from; i < to; i++ {
		c.pages[i].users--
	}
	if c.pages[to-1].users > 0 {
		to--
	}
	if c.pages[from].users > 0 {
		from++
	}
	return from, to
}

// vacate notes that a range of pages has gone back, and returns the bytes that were held.
func (c *chunk) vacate(from, to int) (bytes int) {
	for i := from; i < to; i++ {
		if c.pages[i].held {
			c.pages[i].held = false
			bytes += c.pageSize
		}
	}
	return bytes
}
