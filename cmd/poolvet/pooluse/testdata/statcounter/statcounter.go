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
