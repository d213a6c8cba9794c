package fthread_test

import (
	"fmt"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

var requestID = ftl.Local[string]{Inherit: true}

func ExampleStart() {
	requestID.With("r-1", func() {
		g := fthread.Start(func() { fmt.Println("child of", requestID.Get()) })
		fmt.Println(g.Wait())
	})
	// Output:
	// child of r-1
	// <nil>
}

func ExampleRun() {
	file := ftl.Local[string]{OnRemoval: func(name string) { fmt.Println("closing", name) }}
	fthread.Run(func() { file.Set("job.log") })
	fmt.Println("after the scope")
	// Output:
	// closing job.log
	// after the scope
}

// A pool's worker runs each task with the values of whoever submitted it.
func ExampleWrapOnce() {
	tasks, done := make(chan func()), make(chan struct{})
	fthread.GoDetached(func() {
		defer close(done)
		for task := range tasks {
			task()
		}
	})
	for _, id := range []string{"r-2", "r-3"} {
		requestID.With(id, func() {
			tasks <- fthread.WrapOnce(func() { fmt.Println("task of", requestID.Get()) })
		})
	}
	close(tasks)
	<-done
	// Output:
	// task of r-2
	// task of r-3
}
