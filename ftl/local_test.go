package ftl_test

import (
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func isSet[T any](l *ftl.Local[T]) bool {
	_, ok := l.Lookup()
	return ok
}

// recorded returns a Local that appends the values it releases to a list.
func recorded() (*ftl.Local[int], *[]int) {
	removed := new([]int)
	return &ftl.Local[int]{OnRemoval: func(v int) { *removed = append(*removed, v) }}, removed
}

func checkType[T any](t *testing.T, fresh func() T) {
	t.Run(reflect.TypeFor[T]().String(), func(t *testing.T) {
		var zero T
		var removed T
		l := ftl.Local[T]{Inherit: true, OnRemoval: func(v T) { removed = v }}
		l.Set(zero)
		require.True(t, isSet(&l), "a zero value counts as set")

		l.Set(fresh())
		runtime.GC() // only the slot keeps the value alive
		_ = fresh()
		require.Equal(t, fresh(), l.Get())
		require.Equal(t, fresh(), l.GetIn(ftl.Current()))
		fthread.Run(func() {
			require.Equal(t, fresh(), l.Get())
			l.SetIn(ftl.Current(), zero)
			require.Equal(t, zero, l.Get())
		})
		require.Equal(t, fresh(), l.Get(), "an heir shares no storage")

		v := fresh()
		require.Zero(t, testutil.Allocs(t, func() { l.Set(v); v = l.Get() }))
		l.Remove()
		require.Equal(t, v, removed)
	})
}

func TestValuesOfEveryShape(t *testing.T) {
	type pair struct{ a, b *int }
	type wrapped struct{ p *int }
	checkType(t, func() struct{} { return struct{}{} })
	checkType(t, func() bool { return true })
	checkType(t, func() [3]byte { return [3]byte{1, 2, 3} })
	checkType(t, func() int32 { return -5 })
	checkType(t, func() uint64 { return 1<<63 + 1 })
	checkType(t, func() [3]int32 { return [3]int32{1, 2, 3} })
	checkType(t, func() complex128 { return 1 + 2i })
	checkType(t, func() *int { return new(7) })
	checkType(t, func() wrapped { return wrapped{new(7)} })
	checkType(t, func() pair { return pair{new(1), new(2)} })
	checkType(t, func() string { return strings.Repeat("ab", 20) })
	checkType(t, func() []int { return []int{1, 2} })
	checkType(t, func() map[int]int { return map[int]int{1: 2} })
	checkType(t, func() error { return errors.New("x") })
	checkType(t, func() any { return strings.Repeat("ab", 20) })
	checkType(t, func() struct{ error } { return struct{ error }{errors.New("x")} })
	checkType(t, func() [40]int { return [40]int{39: 1} })
}

func TestUnsetGetStoresAndAllocatesNothing(t *testing.T) {
	var l ftl.Local[[]int]
	require.Nil(t, l.Get())
	require.Zero(t, testutil.Allocs(t, func() { l.Get() }))
	l.Remove()
	ftl.RemoveAll()
	require.Zero(t, ftl.Len())
}

func TestInitAndLen(t *testing.T) {
	inits := 0
	l := ftl.Local[int]{Init: func() int { inits++; return inits }}
	require.False(t, isSet(&l))
	_, ok := l.Swap(10)
	require.False(t, ok)
	require.Equal(t, 1, ftl.Len())
	old, ok := l.Swap(11)
	require.Equal(t, []any{10, true, 1, 0}, []any{old, ok, ftl.Len(), inits})

	for want := 1; want <= 2; want++ {
		l.Remove()
		require.Zero(t, ftl.Len())
		require.Equal(t, []int{want, want, 1}, []int{l.Get(), l.Get(), ftl.Len()})
	}
}

func TestAnInitThatPanicsLeavesTheLocalUnset(t *testing.T) {
	l := ftl.Local[int]{Init: func() int { panic("no value") }}
	for range 2 {
		require.PanicsWithValue(t, "no value", func() { l.Get() })
		require.False(t, isSet(&l))
	}
}

func TestAnInitThatNeedsItselfPanics(t *testing.T) {
	var a, b, c ftl.Local[int]
	a.Init, b.Init = b.Get, a.Get
	c.Init = func() (v int) { fthread.Run(func() { v = c.Get() }); return v }
	require.Contains(t, testutil.Panic(func() { a.Get() }), "Init needs that Local's own value")
	require.Contains(t, testutil.Panic(func() { c.Get() }), "Init needs that Local's own value")
	b.Set(4)
	require.Equal(t, 4, a.Get())
}

func TestCallbacksMayGrowTheTable(t *testing.T) {
	removed := 0
	others := make([]ftl.Local[int], 100)
	for i := range others {
		others[i].OnRemoval = func(int) { removed++ }
	}
	fill := func() {
		for i := range others {
			others[i].Set(i)
		}
	}
	l := ftl.Local[int]{Init: func() int { fill(); return 7 }, OnRemoval: func(int) { fill() }}
	require.Equal(t, 7, l.Get())
	for i := range others {
		require.Equal(t, i, others[i].Get())
		others[i].Remove()
	}
	ftl.RemoveAll()
	require.Equal(t, 200, removed)
	require.Zero(t, ftl.Len())
}

func TestReplacingRunsNoOnRemoval(t *testing.T) {
	l, removed := recorded()
	l.Set(1)
	l.Set(2)
	l.Swap(3)
	l.With(4, func() {})
	l.With(5, l.Remove)
	l.With(6, ftl.RemoveAll)
	require.Empty(t, *removed)
	l.Remove()
	l.Remove()
	require.Equal(t, []int{3}, *removed)
}

func TestWithRestores(t *testing.T) {
	for name, end := range testutil.Endings {
		for _, set := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " set=", set), func(t *testing.T) {
				var l ftl.Local[string]
				testutil.Do(func() {
					if set {
						l.Set("outer")
					}
					before := l.Get()
					defer func() {
						_ = recover()
						assert.Equal(t, set, isSet(&l))
						assert.Equal(t, before, l.Get())
					}()
					l.With("inner", func() {
						assert.Equal(t, "inner", l.Get())
						end()
					})
				})
			})
		}
	}
}

func TestCleanUpEndsAfterEightRounds(t *testing.T) {
	log, calls := testutil.CaptureLog(t), 0
	var l ftl.Local[int]
	l.OnRemoval = func(int) { calls++; l.Set(calls) }
	l.Set(0)
	ftl.RemoveAll()
	require.Equal(t, 8, calls)
	require.Zero(t, ftl.Len())
	require.Contains(t, log.String(), "after 8 rounds")
}

func TestThePanicHandlerLeavesNothingBehind(t *testing.T) {
	var plain, stubborn ftl.Local[int]
	stubborn.OnRemoval = stubborn.Set
	logged, removed := recorded()
	previous := cleaner.SetPanicHandler(func(*cleaner.PanicError) { plain.Set(1); logged.Set(2) })
	t.Cleanup(func() { cleaner.SetPanicHandler(previous) })
	stubborn.Set(0)
	ftl.RemoveAll()
	require.Zero(t, ftl.Len())
	require.Equal(t, []int{2}, *removed)
}

func TestPlainValuesStayReadableDuringCleanUp(t *testing.T) {
	var id ftl.Local[string]
	var seen string
	l := ftl.Local[int]{OnRemoval: func(int) { seen = id.Get() }}
	id.Set("request")
	l.Set(1)
	ftl.RemoveAll()
	require.Equal(t, "request", seen)
}

func TestAnOnRemovalThatEndsBadlySkipsNoOther(t *testing.T) {
	for name, end := range testutil.Endings {
		t.Run(name, func(t *testing.T) {
			log, calls := testutil.CaptureLog(t), 0
			locals := make([]ftl.Local[int], 20)
			testutil.Do(func() {
				defer func() { assert.Zero(t, ftl.Len()) }()
				for i := range locals {
					locals[i].OnRemoval = func(int) { calls++; end() }
					locals[i].Set(i)
				}
				ftl.RemoveAll()
			})
			require.Equal(t, len(locals), calls)
			require.Equal(t, name == "panic", strings.Count(log.String(), "panic=boom") == len(locals))
		})
	}
}

func TestACopiedLocalPanics(t *testing.T) {
	var original, duplicate ftl.Local[int]
	original.Set(1)
	reflect.ValueOf(&duplicate).Elem().Set(reflect.ValueOf(&original).Elem())
	original.Remove()
	require.Contains(t, testutil.Panic(func() { duplicate.Set(2) }), "copied after its first use")
}
