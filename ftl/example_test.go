package ftl_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/fastlocal-go/fastlocal/ftl"
)

func ExampleLocal() {
	scratch := ftl.Local[*strings.Builder]{
		Init:      func() *strings.Builder { return new(strings.Builder) },
		OnRemoval: func(b *strings.Builder) { fmt.Println("released:", b) },
	}
	scratch.Get().WriteString("one ")
	scratch.Get().WriteString("builder")
	scratch.Remove()
	// Output: released: one builder
}

func ExampleLocal_With() {
	var user ftl.Local[string]
	user.With("admin", func() { fmt.Println(user.Lookup()) })
	_, ok := user.Lookup()
	fmt.Println(ok)
	// Output:
	// admin true
	// false
}

func ExampleCurrent() {
	var total ftl.Local[int]
	defer total.Remove()
	m := ftl.Current()
	for i := range 5 {
		total.SetIn(m, total.GetIn(m)+i)
	}
	fmt.Println(total.Get())
	// Output: 10
}

func ExampleCapture() {
	tenant := ftl.Local[string]{Inherit: true}
	var snapshot ftl.Snapshot
	tenant.With("blue", func() { snapshot = ftl.Capture() })

	snapshot.Run(func() { fmt.Println(tenant.Get()) })
	// Output: blue
}

func ExampleNewContext() {
	tenant := ftl.Local[string]{Inherit: true}
	tenant.With("blue", func() {
		ctx := ftl.NewContext(context.Background(), ftl.CaptureBorrowed())
		done := make(chan struct{})
		go func() { // a plain goroutine, which inherits nothing
			defer close(done)
			fmt.Println(tenant.LookupContext(ctx))
		}()
		<-done
	})
	// Output: blue true
}
