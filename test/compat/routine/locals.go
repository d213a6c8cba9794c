package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/timandy/routine"
)

// starters run a function through each of the library's ways to pass values on. They take the
// values at once, and return what runs the function and waits for it.
var starters = map[string]func(fn func()) (finish func()){
	"Go": func(fn func()) func() {
		turn := make(chan struct{})
		routine.Go(func() { <-turn; fn(); close(turn) })
		return func() { turn <- struct{}{}; <-turn }
	},
	"GoWait": func(fn func()) func() {
		turn := make(chan struct{})
		task := routine.GoWait(func(routine.CancelToken) { <-turn; fn() })
		return func() { close(turn); task.Get() }
	},
	"GoWaitResult": func(fn func()) func() {
		turn := make(chan struct{})
		task := routine.GoWaitResult(func(routine.CancelToken) int { <-turn; fn(); return 0 })
		return func() { close(turn); task.Get() }
	},
	"WrapTask": func(fn func()) func() { return routine.WrapTask(fn).Run },
	"WrapWaitTask": func(fn func()) func() {
		return routine.WrapWaitTask(func(routine.CancelToken) { fn() }).Run
	},
	"WrapWaitResultTask, on another goroutine": func(fn func()) func() {
		task := routine.WrapWaitResultTask(func(routine.CancelToken) int { fn(); return 0 })
		return func() { onGoroutine(task.Run) }
	},
}

func locals() {
	calls := 0
	var next routine.Supplier[int] = func() int { calls++; return calls }
	for _, l := range []routine.ThreadLocal[int]{
		routine.NewThreadLocal[int](), routine.NewInheritableThreadLocal[int](),
		routine.NewThreadLocalWithInitial(next), routine.NewInheritableThreadLocalWithInitial(next),
		routine.NewThreadLocalWithInitial[int](nil), routine.NewInheritableThreadLocalWithInitial[int](nil),
	} {
		fmt.Print("first ", l.Get(), ", second ", l.Get())
		l.Set(0)
		fmt.Print(", set to zero ", l.Get())
		l.Set(100)
		onGoroutine(func() { fmt.Print(", after go ", l.Get()) })
		l.Remove()
		l.Remove()
		fmt.Println(", removed", l.Get())
	}

	failing := routine.NewThreadLocalWithInitial(func() error { calls++; panic(calls) })
	get := func() { _ = failing.Get() }
	fmt.Println("a supplier that panics:", recovered(get), recovered(get))
	failing.Set(nil)
	fmt.Println("a nil interface:", failing.Get())
}

func inheritance() {
	own, shared := routine.NewThreadLocal[string](), routine.NewInheritableThreadLocal[string]()
	for _, name := range slices.Sorted(maps.Keys(starters)) {
		own.Set("before")
		shared.Set("before")
		finish := starters[name](func() {
			fmt.Printf("%s: the child has %q and %q", name, own.Get(), shared.Get())
			own.Set("child")
			shared.Set("child")
			starters[name](func() { fmt.Printf(", its child %q and %q", own.Get(), shared.Get()) })()
			shared.Remove()
		})
		own.Set("after")
		shared.Set("after")
		finish()
		fmt.Printf(", the parent %q and %q\n", own.Get(), shared.Get())
	}
}

// A generation counts how often it has been cloned.
type generation int

func (g *generation) Clone() any { return new(*g + 1) }

type byValue struct{ clones int }

func (v byValue) Clone() any { return byValue{v.clones + 1} }

type byMap map[string]int

func (m byMap) Clone() any { return byMap{"length": len(m)} }

type bySlice []int

func (s bySlice) Clone() any { return append(bySlice{len(s)}, s...) }

type toNil struct{ _ int }

func (*toNil) Clone() any { return nil }

type uncloneable struct{ _ int }

func (uncloneable) Clone() any { panic("no clone") }

func clones() {
	l, private := routine.NewInheritableThreadLocal[*generation](), routine.NewThreadLocal[routine.Cloneable]()
	l.Set(new(generation))
	private.Set(uncloneable{})
	for _, name := range slices.Sorted(maps.Keys(starters)) {
		starters[name](func() { fmt.Println(name, "clones:", *l.Get()) })()
	}
	passOn((*generation)(nil))
	passOn(generation(0))
	passOn(byValue{})
	passOn(byMap{"a": 1, "b": 2})
	passOn(byMap(nil))
	passOn(bySlice(nil))
	passOn(&toNil{})
	passOn[any](nil)
	passOn[any](byValue{})
	passOn[any]((*generation)(nil))
	passOn[routine.Cloneable](byValue{})
	passOn(uncloneable{})
}

func passOn[T any](value T) {
	l := routine.NewInheritableThreadLocal[T]()
	l.Set(value)
	defer l.Remove()
	fmt.Printf("%T: ", value)
	failure := recovered(func() { routine.GoWait(func(routine.CancelToken) { fmt.Printf("%#v", l.Get()) }).Get() })
	fmt.Println(", panic", failure)
}
