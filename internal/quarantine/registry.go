package quarantine

import (
	"hash/maphash"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// A clock tells time by the seals that have been made.
type clock struct{ count, bytes int64 }

// A table holds the seals that have not been opened. It is not a map, because the race
// detector sees into those.
type table struct {
	mu      quiet.Mutex
	buckets []*Seal // chains, by address
	len     int
	now     clock

	watches int
	missed  []*Seal // while there are watches: those that Lose found written to
}

var registry table

const minBuckets = 64

func (t *table) bucket(s *Seal) **Seal {
	addr := s.record.id.Addr
	if addr == nil {
		addr = unsafe.Pointer(s)
	}
	return t.bucketAt(addr)
}

func (t *table) bucketAt(addr unsafe.Pointer) **Seal {
	buckets := t.buckets
	return &buckets[maphash.Comparable(quiet.Load(&seed), uintptr(addr))%uint64(len(buckets))]
}

func (t *table) find(id ID) *Seal {
	if id.Addr == nil || t.len == 0 {
		return nil
	}
	s := *t.bucketAt(id.Addr)
	for s != nil && (s.record.id.Addr != id.Addr || id.Type != nil && s.record.id.Type != id.Type) {
		s = s.next
	}
	return s
}

// Find returns the seal on object id, or nil. A nil Type matches any.
func Find(id ID) *Seal {
	registry.mu.Lock()
	defer registry.mu.Unlock()
	return registry.find(id)
}

// add files s, unless its object has a seal already. It returns the one that is filed.
func (t *table) add(s *Seal, size int64) *Seal {
	t.mu.Lock()
	defer t.mu.Unlock()
	if earlier := t.find(s.record.id); earlier != nil {
		return earlier
	}
	t.setLen(t.len + 1)
	t.link(s)
	quiet.Store(&s.filed, true)
	quiet.Store(&s.at, t.advance(1, size))
	return s
}

func (t *table) advance(count, bytes int64) clock {
	now := t.now
	now = clock{now.count + count, now.bytes + bytes}
	quiet.Store(&t.now, now)
	return now
}

// RipenAll stops holding back whatever is sealed now.
func RipenAll() {
	registry.mu.Lock()
	defer registry.mu.Unlock()
	registry.advance(HoldCount, 0)
}

func (t *table) link(s *Seal) {
	head := t.bucket(s)
	quiet.Store(&s.next, *head)
	quiet.Store(head, s)
}

// remove reports whether s was filed. The caller holds the lock.
func (t *table) remove(s *Seal) bool {
	if !s.filed {
		return false
	}
	at := t.bucket(s)
	for *at != s {
		at = &(*at).next
	}
	quiet.Store(at, s.next)
	quiet.Store(&s.next, nil)
	quiet.Store(&s.filed, false)
	t.setLen(t.len - 1)
	return true
}

// setLen keeps the number of buckets in proportion to that of the seals.
func (t *table) setLen(n int) {
	quiet.Store(&t.len, n)
	if size := len(t.buckets); n > size || size > minBuckets && n < size/8 {
		all := t.all()
		quiet.Store(&t.buckets, make([]*Seal, max(2*n, minBuckets)))
		for _, s := range all {
			t.link(s)
		}
	}
}

func (t *table) all() (seals []*Seal) {
	buckets := t.buckets
	for i := range buckets {
		for s := buckets[i]; s != nil; s = s.next {
			seals = append(seals, s)
		}
	}
	return seals
}
