// Jtolds prints what a program can observe of jtolds/gls. The output must be the same with
// compat/jtolds in its place.
package main

import (
	"fmt"
	"runtime"
	"sync"

	"github.com/jtolds/gls"
)

var first, second = gls.NewContextManager(), gls.NewContextManager()

func main() {
	identifiers()
	nesting()
	keys()
	endings()
	unregistering()
}

func show(when string) {
	fmt.Print(when, ":")
	for _, m := range []*gls.ContextManager{first, second} {
		for _, key := range []string{"a", "b"} {
			value, ok := m.GetValue(key)
			fmt.Printf(" %v/%t", value, ok)
		}
	}
	_, ok := gls.GetGoroutineId()
	fmt.Println(", identifier", ok)
}

// on runs fn on a goroutine from start, and waits for it.
func on(start func(func()), fn func()) {
	var wg sync.WaitGroup
	wg.Add(1)
	start(func() { defer wg.Done(); fn() })
	wg.Wait()
}

func plain(fn func()) { go fn() }

func recovered(fn func()) (value any) {
	defer func() { value = recover() }()
	fn()
	return nil
}

func identifiers() {
	fmt.Println(gls.GetGoroutineId())
	for range 2 {
		gls.EnsureGoroutineId(func(outer uint) {
			gls.EnsureGoroutineId(func(inner uint) { fmt.Println("nested:", outer, inner) })
			first.SetValues(gls.Values{"a": 1}, func() { fmt.Println(gls.GetGoroutineId()) })
			on(plain, func() { gls.EnsureGoroutineId(func(other uint) { fmt.Println("another's:", other) }) })
			on(gls.Go, func() { show("Go with an identifier alone") })
		})
	}
	first.SetValues(gls.Values{"a": 1}, func() { on(gls.Go, func() { fmt.Println(gls.GetGoroutineId()) }) })
}

func nesting() {
	show("outside")
	first.SetValues(nil, func() { show("no values") })
	values := gls.Values{"a": 1}
	first.SetValues(values, func() {
		values["a"], values["b"] = "changed", "added"
		second.SetValues(gls.Values{"a": nil}, func() {
			first.SetValues(gls.Values{"b": 2}, func() {
				first.SetValues(gls.Values{"a": 3}, func() { show("replaced") })
				show("added")
				on(plain, func() { show("go") })
				on(gls.Go, func() {
					second.SetValues(gls.Values{"b": 4}, func() { on(gls.Go, func() { show("grandchild") }) })
					show("child")
				})
			})
			show("two managers")
		})
		show("one manager")
	})

	turn := make(chan struct{})
	first.SetValues(gls.Values{"a": 1}, func() {
		gls.Go(func() { <-turn; show("a child that outlives the call"); close(turn) })
	})
	turn <- struct{}{}
	<-turn
}

func keys() {
	one, two := gls.GenSym(), gls.GenSym()
	fmt.Println("symbols:", one, two, one == gls.ContextKey{})
	first.SetValues(gls.Values{one: 1, nil: 2, 3: 3}, func() {
		for _, key := range []any{one, two, nil, 3, int64(3)} {
			fmt.Println(first.GetValue(key))
		}
		fmt.Println("a slice as key panics:", recovered(func() { first.GetValue([]int{}) }) != nil)
	})
	fmt.Println("outside a call too:", recovered(func() { first.GetValue([]int{}) }) != nil)
	fmt.Println(new(gls.ContextManager).GetValue(one))
}

func endings() {
	for _, end := range []func(){func() { panic("failed") }, runtime.Goexit, nil} {
		on(plain, func() {
			defer func() { fmt.Println(first.GetValue("a")) }()
			first.SetValues(gls.Values{"a": 1}, func() {
				defer show("after the inner call")
				fmt.Println(recovered(func() { first.SetValues(gls.Values{"a": 2, "b": 2}, end) }))
			})
		})
	}
}

func unregistering() {
	second.SetValues(gls.Values{"a": 2}, func() {
		first.SetValues(gls.Values{"a": 1}, func() {
			on(gls.Go, func() {
				second.Unregister()
				second.Unregister()
				show("a child from before Unregister")
			})
			on(gls.Go, func() { show("a child from after it") })
			show("their parent")
		})
		on(gls.Go, func() { show("no registered values") })
	})
	second.SetValues(gls.Values{"b": 3}, func() { show("set after Unregister") })
}
