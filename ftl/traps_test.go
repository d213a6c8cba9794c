package ftl_test

import (
	"fmt"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

// An owner does not wait for its heirs. To share a pooled value with them, count its users.
func ExampleLocal_shared() {
	type session struct{ users atomic.Int32 }
	current := ftl.Local[*session]{
		Inherit: true,
		Clone:   func(s *session) *session { s.users.Add(1); return s },
		OnRemoval: func(s *session) {
			if s.users.Add(-1) == 0 {
				fmt.Println("back in the pool")
			}
		},
	}
	var task func()
	fthread.Run(func() {
		s := new(session)
		s.users.Store(1)
		current.Set(s)
		task = fthread.WrapOnce(func() { fmt.Println("task, with users:", current.Get().users.Load()) })
	})
	fmt.Println("request ended")
	task()
	// Output:
	// request ended
	// task, with users: 1
	// back in the pool
}

// The body of a loop runs inside its iterator's call of yield. So yield outside With or a scope.
func ExampleLocal_With_iterator() {
	var role ftl.Local[string]
	load := func() string { return "a row read as " + role.Get() }
	leaky := func(yield func(string) bool) {
		role.With("admin", func() { yield(load()) })
	}
	safe := func(yield func(string) bool) {
		var row string
		role.With("admin", func() { row = load() })
		yield(row)
	}
	role.With("guest", func() {
		for row := range leaky {
			fmt.Println(row, "reaches a loop that runs as", role.Get())
		}
		for row := range safe {
			fmt.Println(row, "reaches a loop that runs as", role.Get())
		}
	})
	// Output:
	// a row read as admin reaches a loop that runs as admin
	// a row read as admin reaches a loop that runs as guest
}

// A queue's consumer runs on whichever goroutine is draining. Emit a wrapped function to
// give it the values of the emitter.
func ExampleLocal_drain() {
	request := ftl.Local[string]{Inherit: true}
	q := drain.New(func(task func()) { task() })
	report := func() { fmt.Println("emitted by B, runs as", request.Get()) }
	request.With("A", func() {
		q.Emit(func() { // while A drains, B emits
			request.With("B", func() {
				q.Emit(report)
				q.Emit(fthread.WrapOnce(report))
			})
		})
	})
	// Output:
	// emitted by B, runs as A
	// emitted by B, runs as B
}

func ExampleLocal_Push() {
	span := ftl.Local[string]{Name: "span"}
	endRequest := span.Push("request")
	endQuery := span.Push("query")
	fmt.Println(span.Get())
	endQuery()
	fmt.Println(span.Get())
	endRequest()
	// Output:
	// query
	// request
}
