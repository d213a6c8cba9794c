// Package statcounter counts how often a record was released, which is a statistic and decides nothing.
package statcounter

import (
	"sync"
	"sync/atomic"
)

type record struct {
	releases atomic.Int64
	data     []byte
}

var records = sync.Pool{New: func() any { return new(record) }}

func release(r *record) {
	r.releases.Add(1)
	if cap(r.data) <= 4096 {
		records.Put(r)
	}
}

func releaseUncounted(r *record) {
	if cap(r.data) <= 4096 {
		records.Put(r)
	}
}

func first(r *record) byte {
	release(r)
	return r.data[0] // want `.`
}

func firstUncounted(r *record) byte {
	releaseUncounted(r)
	return r.data[0] // want `.`
}

func firstInTime(r *record) byte {
	b := r.data[0]
	release(r)
	return b
}

type reader struct {
	mu     sync.Mutex
	closes int
	total  atomic.Int64
	record *record
}

func (r *reader) count() {
	r.total.Add(1)
	r.mu.Lock()
	r.closes++
	r.mu.Unlock()
}

func (r *reader) close() {
	r.count()
	records.Put(r.record)
	r.record = nil
}

func (r *reader) last() byte {
	data := r.record.data
	r.close()
	return data[0] // want `.`
}

func (r *reader) detach() { r.record = new(record) }

func (r *reader) closeDetached() {
	r.count()
	r.detach()
	r.count()
	records.Put(r.record)
}

func (r *reader) lastDetached() byte {
	data := r.record.data
	r.closeDetached()
	return data[0] // FINE
}

func (r *record) count() { r.releases.Add(1) }

func (r *record) free() {
	r.count()
	records.Put(r)
}

func (r *record) last() byte {
	data := r.data
	r.free()
	return data[0] // want `.`
}

type encoder struct {
	uses int
	buf  []byte
}

var slices sync.Pool

func (e *encoder) count() { e.uses++ }

func (e *encoder) free() {
	e.count()
	if e.buf != nil {
		slices.Put(e.buf[:0])
	}
}

func (e *encoder) encode() []byte {
	defer e.free()
	e.buf = append(e.buf, 1)
	return e.buf // want `.`
}
