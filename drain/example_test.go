package drain_test

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"
	"sync"

	"github.com/fastlocal-go/fastlocal/drain"
)

func ExampleNew() {
	total := 0 // needs no lock
	q := drain.New(func(n int) { total += n })

	var wg sync.WaitGroup
	for n := range 101 {
		wg.Go(func() { q.Emit(n) })
	}
	wg.Wait()
	fmt.Println(total)
	// Output: 5050
}

func ExampleWithBatchEnd() {
	w := bufio.NewWriter(os.Stdout)
	lines := drain.New(
		func(line string) { _, _ = w.WriteString(line) }, // an error waits for Flush
		drain.WithBatchEnd(func() {
			if err := w.Flush(); err != nil {
				log.Print(err)
			}
		}),
	)
	lines.Emit("flushed once for each batch\n")
	// Output: flushed once for each batch
}

func ExampleQueue_Close() {
	total := 0
	q := drain.New(func(n int) { total += n }, drain.WithLimit(8), drain.WithMaxTurn(16))

	ctx := context.Background()
	var wg sync.WaitGroup
	for n := range 101 {
		wg.Go(func() {
			if err := q.EmitContext(ctx, n); err != nil { // waits while 8 are queued
				log.Print(err)
			}
		})
	}
	wg.Wait()
	err := q.Close(ctx) // waits for the goroutine that may have taken over
	fmt.Println(total, err, q.EmitContext(ctx, 1))
	// Output: 5050 <nil> drain: the queue is closed
}

func ExampleSignal() {
	reload := drain.NewSignal(func() { fmt.Println("reloading") })
	reload.Raise()
	// Output: reloading
}
