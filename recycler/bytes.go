package recycler

import (
	"cmp"
	"fmt"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/sizeclass"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// defaultMaxSize is the largest message that gRPC accepts by default.
const defaultMaxSize = 4 << 20

// Bytes is a pool of byte slices of many sizes. It keeps each size class apart, so a small
// request never gets a large slice, and a size that is no longer asked for is collected.
// A slice that Get makes has at most a quarter more capacity than was asked for, and at least 64.
//
// The zero value is ready to use, and is a BufferPool for gRPC's package mem. Set the
// fields before the first use, and do not copy a Bytes after it. It is safe for concurrent use.
type Bytes struct {
	// MaxSize is the largest length that is served from the pool. Larger slices are left to
	// the garbage collector. Zero means 4 MiB.
	MaxSize int

	// NoZero saves Get the clearing, so a slice shows what its last user wrote. Use it
	// only where every byte is written before it is read.
	NoZero bool

	classes [sizeclass.Count]store[*[]byte]
}

// Get returns a slice of the given length, which is zero up to its capacity unless NoZero
// is set. It panics if length is negative.
func (p *Bytes) Get(length int) *[]byte {
	if length < 0 {
		panic(fmt.Sprintf("recycler: Bytes.Get with the negative length %d", length))
	}
	if length > p.maxSize() {
		p.largest().make()
		return new(make([]byte, length))
	}
	class := sizeclass.Of(length)
	s := &p.classes[class]
	b := s.TakeOr(false, func() *[]byte { return findBytes(s, class) })
	if b == nil {
		s.make()
		return new(make([]byte, length, sizeclass.Size(class)))
	}
	if *b = (*b)[:length]; !p.NoZero {
		clear((*b)[:cap(*b)])
	}
	return b
}

// Put gives b to the pool, unless it is nil. The caller must use neither b nor the slice
// afterwards, up to its capacity. It may have been resliced or grown, or made elsewhere.
func (p *Bytes) Put(b *[]byte) {
	if b == nil {
		return
	}
	size, limit := cap(*b), p.maxSize()
	if size < sizeclass.MinSize || size > limit && size > sizeclass.Size(sizeclass.Of(limit)) {
		p.largest().drop()
		return
	}
	class := sizeclass.Of(size+1) - 1 // the largest that it fills
	s := &p.classes[class]
	s.GiveOr(b, func() { putBytes(s, class, b) })
}

func findBytes(s *store[*[]byte], class int) *[]byte {
	b, _ := s.find(&tiers.Policy{Size: int64(sizeclass.Size(class))})
	return b
}

func putBytes(s *store[*[]byte], class int, b *[]byte) {
	if !checking.Load() {
		s.Put(b, &tiers.Policy{Size: int64(sizeclass.Size(class))})
	} else if !putTwice(b) {
		quarantine.Poison((*b)[:cap(*b)])
		s.idle.Put(b, nil, record)
	}
}

func (p *Bytes) maxSize() int {
	if p.MaxSize < 0 {
		panic(fmt.Sprintf("recycler: negative limit: MaxSize %d", p.MaxSize))
	}
	return min(cmp.Or(p.MaxSize, defaultMaxSize), sizeclass.MaxSize)
}

// largest returns the store that also counts the slices that fit no class.
func (p *Bytes) largest() *store[*[]byte] { return &p.classes[sizeclass.Count-1] }

// Stats returns the pool's statistics. Made counts the slices that Get allocated, and
// Dropped those that Put found too large or too small.
func (p *Bytes) Stats() (sum Stats) {
	for i := range p.classes {
		s := p.classes[i].stats()
		sum = Stats{Made: sum.Made + s.Made, Dropped: sum.Dropped + s.Dropped, Caches: sum.Caches + s.Caches}
	}
	return sum
}
