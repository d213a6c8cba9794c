package tiers

import "github.com/fastlocal-go/fastlocal/internal/rt"

// A goroutine earns a private cache by repeatedly getting and giving back by itself.
//
// To find that out without asking for the id of every caller, each magazine samples one Get
// in sampleEvery. That Get takes the slow path, notes its goroutine, and hides the magazine's
// free slots, so that the Put that gives its value back takes the slow path too. A goroutine that
// makes both calls of samplesToEarn samples in a row is busy. One that only gets would leave a
// cache empty, and one that only puts would strand values in it.
const (
	sampleEvery   = 256
	samplesToEarn = 3

	// Busy is how many Gets on one P earn a cache for a goroutine that gives each value back.
	// By then it has spent more time in the shared tier than a cache costs to make.
	Busy = samplesToEarn * sampleEvery
)

// A sampler is the part of a magazine that looks for a busy goroutine.
type sampler struct {
	gets    uint   // made under a Policy with private caches
	getter  uint64 // the goroutine of the last sample
	streak  uint8  // the samples in a row that it has completed
	waiting bool   // the last sample has yet to see its Put
}

// sampleGet counts a Get that has taken what it could from m, and reports whether it is a sample.
func (m *magazine[T]) sampleGet() bool {
	if m.gets++; m.gets%sampleEvery != 0 {
		return false
	}
	if id := rt.ID(); id != m.getter {
		m.getter, m.streak = id, 0
	}
	m.slots, m.waiting = m.slots[:m.n], true
	return true
}

// samplePut completes the sample that waits, if any, and reports whether the caller is busy.
func (m *magazine[T]) samplePut() bool {
	if !m.waiting {
		return false
	}
	m.waiting = false
	if m.streak++; m.getter != rt.ID() {
		m.streak = 0
	}
	return m.streak > 0 && m.streak%samplesToEarn == 0
}
