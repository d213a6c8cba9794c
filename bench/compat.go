package main

import (
	jtolds "github.com/jtolds/gls"
	"github.com/timandy/routine"

	ourJtolds "github.com/fastlocal-go/fastlocal/compat/jtolds"
	ourRoutine "github.com/fastlocal-go/fastlocal/compat/routine"
)

const byOurRoutine, byOurJtolds = "compat/routine", "compat/jtolds"

// The variables are global, as in a program, so the compiler cannot see through their interface.
var (
	theirLocal = routine.NewInheritableThreadLocal[*int]()
	ourLocal   = ourRoutine.NewInheritableThreadLocal[*int]()
	ourManager = ourJtolds.NewContextManager()
)

// withValue runs a loop on a new goroutine that has one value in the contender's storage.
func withValue(name string, run func(n int)) contender {
	return contender{name: name, run: func(n int) {
		onPlain(func() {
			switch name {
			case byRoutine:
				theirLocal.Set(value)
				run(n)
			case byOurRoutine:
				ourLocal.Set(value)
				run(n)
			case byJtolds:
				manager.SetValues(jtolds.Values{keys[0]: value}, func() { run(n) })
			case byOurJtolds:
				ourManager.SetValues(ourJtolds.Values{keys[0]: value}, func() { run(n) })
			}
		})
	}}
}

// versus compares a replacement with its original.
func versus(work string, t target, ours, theirs contender) group {
	return group{section: "Locals", name: "Replaced: " + work, setUp: fixed(ours, theirs), compare: against(ours.name, t, theirs.name)}
}

func routineGroups() []group {
	pair := func(work string, t target, ours, theirs func(int)) group {
		return versus(work, t, withValue(byOurRoutine, ours), withValue(byRoutine, theirs))
	}
	return []group{
		pair("ThreadLocal.Get", target{speed: 2}, func(n int) {
			sum := 0
			for range n {
				sum += *ourLocal.Get()
			}
			keep(sum)
		}, func(n int) {
			sum := 0
			for range n {
				sum += *theirLocal.Get()
			}
			keep(sum)
		}),
		pair("routine.Go and Get once", target{speed: 1},
			spawner(func(fn func()) { ourRoutine.Go(fn) }, func() { keep(*ourLocal.Get()) }),
			spawner(func(fn func()) { routine.Go(fn) }, func() { keep(*theirLocal.Get()) })),
		pair("GoWaitResult and wait", target{speed: 1}, repeat(func() int {
			return ourRoutine.GoWaitResult(func(ourRoutine.CancelToken) int { return *ourLocal.Get() }).Get()
		}), repeat(func() int {
			return routine.GoWaitResult(func(routine.CancelToken) int { return *theirLocal.Get() }).Get()
		})),
		pair("wrap a task and Run it", target{}, repeat(func() int {
			task := ourRoutine.WrapWaitResultTask(func(ourRoutine.CancelToken) int { return *ourLocal.Get() })
			task.Run()
			return task.Get()
		}), repeat(func() int {
			task := routine.WrapWaitResultTask(func(routine.CancelToken) int { return *theirLocal.Get() })
			task.Run()
			return task.Get()
		})),
		pair("a new goroutine's RuntimeError", target{},
			spawner(plain, func() { keep(len(ourRoutine.NewRuntimeError(nil).StackTrace())) }),
			spawner(plain, func() { keep(len(routine.NewRuntimeError(nil).StackTrace())) })),
	}
}

func jtoldsGroups() []group {
	pair := func(work string, t target, ours, theirs func(int)) group {
		return versus(work, t, withValue(byOurJtolds, ours), withValue(byJtolds, theirs))
	}
	ours := func() int { v, _ := ourManager.GetValue(keys[0]); return *v.(*int) }
	theirs := func() int { v, _ := manager.GetValue(keys[0]); return *v.(*int) }
	return []group{
		pair("GetValue", target{speed: 20}, repeat(ours), repeat(theirs)),
		pair("gls.Go and GetValue once", target{speed: 1},
			spawner(ourJtolds.Go, func() { keep(ours()) }), spawner(jtolds.Go, func() { keep(theirs()) })),
		pair("a new goroutine's SetValues", target{},
			spawner(plain, func() { ourManager.SetValues(ourJtolds.Values{keys[0]: value}, func() {}) }),
			spawner(plain, func() { manager.SetValues(jtolds.Values{keys[0]: value}, func() {}) })),
	}
}
