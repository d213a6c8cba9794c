package workers_test

import (
	"fmt"

	"github.com/panjf2000/ants/v2"
	"golang.org/x/sync/errgroup"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

var requestID = ftl.Local[string]{Inherit: true}

func Example_errgroup() {
	var group errgroup.Group
	requestID.With("r-2", func() {
		group.Go(fthread.WrapErrOnce(func() error { return fmt.Errorf("%s failed", requestID.Get()) }))
	})
	fmt.Println(group.Wait())
	// Output: r-2 failed
}

func Example_ants() {
	pool, err := ants.NewPool(1)
	if err != nil {
		panic(err)
	}
	defer pool.Release()

	seen := make(chan string)
	for _, id := range []string{"r-3", "r-4"} {
		requestID.With(id, func() {
			if err := pool.Submit(fthread.WrapOnce(func() { seen <- requestID.Get() })); err != nil {
				panic(err)
			}
		})
		fmt.Println(<-seen)
	}
	// Output:
	// r-3
	// r-4
}
