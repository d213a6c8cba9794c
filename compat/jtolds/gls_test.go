// These tests cover what the original lacks; test/compat compares all the rest with it.
//
// They are inside the package and need no other module, because a user's go mod tidy resolves
// their imports, and knows this package only by the original's path.

package gls

import (
	"context"
	"fmt"
	"runtime"
	"runtime/pprof"
	"sync"
	"testing"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

func TestValuesTravelBothWays(t *testing.T) {
	m, ours := NewContextManager(), &ftl.Local[string]{Inherit: true}
	for name, start := range map[string]func(func()){
		"Go":               Go,
		"fthread.Go":       fthread.Go,
		"fthread.Run":      fthread.Run,
		"fthread.Wrap":     func(fn func()) { go fthread.Wrap(fn)() },
		"fthread.WrapOnce": func(fn func()) { go fthread.WrapOnce(fn)() },
		"CaptureBorrowed":  func(fn func()) { go ftl.CaptureBorrowed().Run(fn) },
		"pprof.Do":         func(fn func()) { pprof.Do(t.Context(), pprof.Labels("a", "b"), func(context.Context) { fn() }) },
	} {
		seen := make(chan [2]any, 1)
		report := func() {
			theirs, _ := m.GetValue("key")
			seen <- [2]any{theirs, ours.Get()}
		}
		ours.Set(name)
		m.SetValues(Values{"key": name}, func() { start(report) })
		if got := <-seen; got != [2]any{name, name} {
			t.Errorf("%s passed on %v", name, got)
		}
		start(report)
		if got := <-seen; got != [2]any{nil, name} {
			t.Errorf("outside SetValues, %s passed on %v", name, got)
		}
	}
}

func TestATaskDoesNotSeeItsWorkersValues(t *testing.T) {
	m := NewContextManager()
	task := fthread.Wrap(func() {
		if value, ok := m.GetValue("key"); ok {
			t.Error("the task sees", value)
		}
	})
	m.SetValues(Values{"key": "the worker's"}, task)
}

func TestAChainOfHeirsKeepsOnlyCurrentValues(t *testing.T) {
	managers, done := []*ContextManager{NewContextManager(), NewContextManager()}, make(chan *binding)
	var next func(left int)
	next = func(left int) {
		if left == 0 {
			done <- bound.Get()
			return
		}
		managers[left%2].SetValues(Values{"left": left}, func() { Go(func() { next(left - 1) }) })
	}
	next(100)
	length := 0
	for b := <-done; b != nil; b = b.next {
		length++
	}
	if length != len(managers) {
		t.Errorf("the last heir has %d bindings", length)
	}
}

func TestIdentifiersAreExclusiveAndReused(t *testing.T) {
	var (
		wg   sync.WaitGroup
		held sync.Map
	)
	for range 8 {
		wg.Go(func() {
			for range 200 {
				EnsureGoroutineId(func(gid uint) {
					if _, taken := held.LoadOrStore(gid, nil); taken || gid >= 200 {
						t.Errorf("identifier %d, taken: %t", gid, taken)
					}
					runtime.Gosched()
					held.Delete(gid)
				})
			}
		})
	}
	wg.Wait()
}

func TestAnIdentifierBelongsToItsGoroutine(t *testing.T) {
	EnsureGoroutineId(func(want uint) {
		fthread.RunDetached(func() {
			if got, ok := GetGoroutineId(); !ok || got != want {
				t.Errorf("a scope has %d, %t, want %d", got, ok, want)
			}
		})
		<-fthread.Start(func() {
			if got, ok := GetGoroutineId(); ok {
				t.Error("an heir has", got)
			}
		}).Done()
	})
}

func Example() {
	m, user := NewContextManager(), GenSym()
	m.SetValues(Values{user: "admin"}, func() {
		<-fthread.Start(func() { fmt.Println(m.GetValue(user)) }).Done()
	})
	fmt.Println(m.GetValue(user))
	// Output:
	// admin true
	// <nil> false
}
