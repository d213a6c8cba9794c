//go:build fastlocal_explore

package step

type (
	// Bool is atomic.Bool under the explorer's control.
	Bool = variable[bool]
	// Int32 is atomic.Int32 under the explorer's control.
	Int32 = number[int32]
	// Int64 is atomic.Int64 under the explorer's control.
	Int64 = number[int64]
	// Uint32 is atomic.Uint32 under the explorer's control.
	Uint32 = number[uint32]
	// Uint64 is atomic.Uint64 under the explorer's control.
	Uint64 = number[uint64]
)

// Pointer is atomic.Pointer under the explorer's control.
type Pointer[T any] struct{ variable[*T] }

type number[T int32 | int64 | uint32 | uint64] struct{ variable[T] }

func (n *number[T]) Add(delta T) T {
	n.access()
	n.write(n.value + delta)
	return n.value
}

// A variable needs no lock: the explorer runs one thread at a time.
type variable[T comparable] struct {
	value  T
	writer history // of the thread that wrote value, when it did
}

// access lets other threads run, and then notes which write the caller meets.
func (v *variable[T]) access() {
	if t := running; t != nil {
		t.pause()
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
