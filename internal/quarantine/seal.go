// Package quarantine finds uses of memory that has been given back to a pool.
//
// A [Seal] records the call that gave the memory back. Under -race, any access until the
// seal is opened is then reported as a race with that call. With or without it, a write is
// found by comparing checksums. Whoever keeps the memory does not reuse it until the seal
// is ripe, so that a stale use meets the seal and not the next owner.
package quarantine

import (
	"fmt"
	"hash/maphash"
	"reflect"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/trace"
)

// A seal is ripe once this many others have been made after it, or others over this many
// bytes. So the whole program holds back no more than that, and one object.
const (
	HoldCount = 256
	HoldBytes = 16 << 20
)

// An ID tells objects apart. The type separates a struct from its first field.
// The pointer is never followed; it keeps the address from being reused.
// Objects whose Addr is nil are all different.
type ID struct {
	Type reflect.Type
	Addr unsafe.Pointer
}

func (id ID) String() string {
	if id.Addr == nil {
		return fmt.Sprint(id.Type)
	}
	return fmt.Sprintf("%v %p", id.Type, id.Addr)
}

// A Seal covers one object's memory from its Put to its reuse.
type Seal struct {
	record record // immutable

	// Guarded by the registry's lock.
	next   *Seal
	filed  bool // it is in the registry
	at     clock
	blamed bool // a write has been reported

	cancelled quiet.Bool
}

type record struct {
	id     ID
	call   string
	stack  trace.Stack
	bubble uint64
	memory [][]byte
	sum    uint64
}

// New seals memory, which belongs to object id and was given up by the named call.
// It returns the earlier seal instead, and false, if the object has one.
func New(id ID, call string, memory ...[]byte) (_ *Seal, ok bool) {
	r := record{id: id, call: call, bubble: rt.Bubble(), memory: memory, sum: checksum(memory)}
	r.stack.Record()
	s := new(Seal)
	quiet.Store(&s.record, r)
	if Find(ID{Addr: id.Addr}) == nil { // the marks on a struct and on its first field would race
		s.mark(memory)
	}
	var size int64
	for _, p := range memory {
		size += int64(len(p))
	}
	filed := registry.add(s, size)
	return filed, filed == s
}

var seed = maphash.MakeSeed()

// checksum reads memory through the runtime's hash, which the race detector does not see.
func checksum(memory [][]byte) (sum uint64) {
	for i := range memory {
		sum = 31*sum + maphash.Bytes(quiet.Load(&seed), quiet.Load(&memory[i]))
	}
	return sum
}

// Stack returns the calls that made s.
func (s *Seal) Stack() string { return s.record.stack.String() }

// Bubble returns the synctest bubble in which s was made, as [rt.Bubble] does.
func (s *Seal) Bubble() uint64 { return s.record.bubble }

// Ripe reports whether s has been held back for long enough, or is nil.
func (s *Seal) Ripe() bool {
	if s == nil {
		return true
	}
	registry.mu.Lock()
	defer registry.mu.Unlock()
	return registry.now.count-s.at.count >= HoldCount || registry.now.bytes-s.at.bytes >= HoldBytes
}

// Open ends the seal, so that the caller may use the memory. It returns an error if that
// has been written to, unless a Watch has reported it. Opening nil, or again, does nothing.
func (s *Seal) Open() error {
	s.Acquire()
	return s.end()
}

// Acquire puts the caller after the making of s, unless that is nil, for the race detector.
func (s *Seal) Acquire() {
	if s != nil {
		rt.RaceAcquire(s)
	}
}

func (s *Seal) end() error {
	if s == nil {
		return nil
	}
	registry.mu.Lock()
	changed := registry.remove(s) && s.changed()
	registry.mu.Unlock()
	if changed {
		s.Acquire() // reporting runs code that the detector sees
		return s.fault()
	}
	return nil
}

// Cancel ends the seal of an object that has found an owner by another way than its pool.
// It ignores writes, and does nothing for nil.
func (s *Seal) Cancel() {
	if s != nil {
		s.cancelled.Store(true)
		_ = s.Open()
	}
}

// Cancelled reports whether the pool must forget the object. It is false for nil.
func (s *Seal) Cancelled() bool { return s != nil && s.cancelled.Load() }

// changed reports, once, that the memory is not as it was. The caller holds the lock.
func (s *Seal) changed() bool {
	if s.blamed || checksum(s.record.memory) == s.record.sum {
		return false
	}
	quiet.Store(&s.blamed, true)
	return true
}

func (s *Seal) fault() error {
	r := &s.record
	return fmt.Errorf("fastlocal: %v was written to after its %s, at:\n%v", r.id, r.call, &r.stack)
}

// Poison fills p with 0xDB, which is invalid in UTF-8 when repeated, and absurd as a length.
func Poison(p []byte) {
	if len(p) > 0 {
		p[0] = 0xDB
	}
	for n := 1; n < len(p); {
		n += copy(p[n:], p[:n])
	}
}
