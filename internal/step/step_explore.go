//go:build fastlocal_explore

package step

type (
	// Bool is atomic.Bool under the explorer's control.
	Bool = variable[bool]
	// Int32 is atomic.Int32 under the explorer's control.
	Int32 = number[int32]
	// Int64 is atomic.Int64 under the explorer's control.
	Int64 = number[int64]
)

// Pointer is atomic.Pointer under the explorer's control.
type Pointer[T any] struct{ variable[*T] }

// A Word is an atomic.Uint64 under the explorer's control.
type Word struct{ variable[uint64] }

// Set is a plain store. Other threads can run before it, as before an atomic one.
func (w *Word) Set(value uint64) { w.Store(value) }

type number[T int32 | int64] struct{ variable[T] }

func (n *number[T]) Add(delta T) T {
	n.access()
	n.write(n.value + delta)
	return n.value
}

// A Mutex is a sync.Mutex under the explorer's control.
type Mutex struct{ locked variable[bool] }

// Lock locks m.
func (m *Mutex) Lock() {
	m.locked.accessWhen(func() bool { return !m.locked.value })
	m.locked.write(true)
}

// TryLock locks m if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { return m.locked.CompareAndSwap(false, true) }

// Unlock unlocks m.
func (m *Mutex) Unlock() { m.locked.Store(false) }

// An Event wakes one thread, once.
type Event struct{ set variable[bool] }

// Init prepares e.
func (e *Event) Init() {}

// Set ends the Wait.
func (e *Event) Set() { e.set.Store(true) }

// Wait returns true after Set, or false once cancel is closed. It prefers false.
func (e *Event) Wait(cancel <-chan struct{}) bool {
	cancelled := func() bool {
		select {
		case <-cancel:
			return true
		default:
			return false
		}
	}
	e.set.accessWhen(func() bool { return e.set.value || cancelled() })
	if cancelled() {
		running.history = running.history.then(1)
		return false
	}
	return true
}

// A variable needs no lock: the explorer runs one thread at a time.
type variable[T comparable] struct {
	value  T
	writer history // of the thread that wrote value, when it did
}

// access lets other threads run, and then notes which write the caller meets.
func (v *variable[T]) access() { v.accessWhen(nil) }

// accessWhen is access for a caller that is blocked until ready returns true.
func (v *variable[T]) accessWhen(ready func() bool) {
	if t := running; t != nil {
		if t.ready = ready; t.credit > 0 && t.runnable() {
			t.credit--
		} else {
			t.pause()
		}
		t.history = t.history.then(v.writer)
	}
}

func (v *variable[T]) write(value T) {
	v.value = value
	if running != nil {
		v.writer = running.history
	}
}

func (v *variable[T]) Load() T {
	v.access()
	return v.value
}

func (v *variable[T]) Store(value T) {
	v.access()
	v.write(value)
}

func (v *variable[T]) Swap(value T) (old T) {
	v.access()
	old = v.value
	v.write(value)
	return old
}

func (v *variable[T]) CompareAndSwap(old, value T) bool {
	v.access()
	if v.value != old {
		return false
	}
	v.write(value)
	return true
}
