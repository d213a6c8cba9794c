package routine

import (
	"fmt"
	"reflect"

	"github.com/fastlocal-go/fastlocal/ftl"
)

// A ThreadLocal is a variable with a separate value in each goroutine and scope.
type ThreadLocal[T any] interface {
	// Get returns the value. If there is none, it stores and returns the supplier's
	// result, or without a supplier returns the zero value.
	Get() T

	// Set stores a value.
	Set(value T)

	// Remove unsets the variable, so that the next Get calls the supplier again.
	Remove()
}

// A Supplier makes the first value of a [ThreadLocal].
type Supplier[T any] func() T

// A Cloneable value of an inheritable [ThreadLocal] is copied for each heir, unless it is a nil
// pointer, map, channel or function. Other values are passed on as by an assignment.
type Cloneable interface {
	// Clone returns the heir's value, which must be nil or of the variable's type.
	Clone() any
}

// NewThreadLocal returns a variable whose values are not inherited.
func NewThreadLocal[T any]() ThreadLocal[T] { return NewThreadLocalWithInitial[T](nil) }

// NewThreadLocalWithInitial is [NewThreadLocal] with a supplier, which may be nil.
func NewThreadLocalWithInitial[T any](supplier Supplier[T]) ThreadLocal[T] {
	return &ftl.Local[T]{Init: supplier}
}

// NewInheritableThreadLocal returns a variable whose values pass to the goroutines and tasks
// of this package and of package fthread.
func NewInheritableThreadLocal[T any]() ThreadLocal[T] {
	return NewInheritableThreadLocalWithInitial[T](nil)
}

// NewInheritableThreadLocalWithInitial is [NewInheritableThreadLocal] with a supplier, which may be nil.
func NewInheritableThreadLocalWithInitial[T any](supplier Supplier[T]) ThreadLocal[T] {
	l := &ftl.Local[T]{Init: supplier, Inherit: true}
	var zero T
	if _, ok := any(zero).(Cloneable); ok || any(zero) == nil { // an interface may hold anything
		l.Clone = clone[T]
	}
	return l
}

func clone[T any](value T) T {
	c, ok := any(value).(Cloneable)
	if !ok || isNil(c) {
		return value
	}
	result := c.Clone()
	cloned, ok := result.(T)
	if !ok && result != nil {
		panic(fmt.Sprintf("routine: the Clone method of %T returned type %T, which a ThreadLocal[%v] cannot hold", c, result, reflect.TypeFor[T]()))
	}
	return cloned
}

func isNil(c Cloneable) bool {
	switch v := reflect.ValueOf(c); v.Kind() {
	case reflect.Pointer, reflect.Map, reflect.Chan, reflect.Func:
		return v.IsNil()
	default:
		return false
	}
}
