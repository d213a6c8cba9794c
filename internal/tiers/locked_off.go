//go:build !race || fastlocal_showrace

package tiers

// Locked is false in this build: see locked.go.
const Locked = false

type lockedPool[T any] struct{}

func (*lockedPool[T]) used() bool            { return false }
func (*lockedPool[T]) get() (v T, ok bool)   { return v, false }
func (*lockedPool[T]) put(T, *Policy) bool   { return false }
func (*lockedPool[T]) clear()                {}
func (*lockedPool[T]) mirror(*lockedPool[T]) {}
