// Queues waits on full queues of package drain, and counts on the order that a channel would give.
package main

import (
	"context"
	"time"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/test/apps/internal/app"
)

func main() { app.Run(waitForRoom, slowConsumer, signals) }

// waitForRoom gets its room only once the first value has been consumed.
func waitForRoom() {
	var result int
	entered, resume := make(chan struct{}), make(chan struct{})
	defer close(resume)
	q := drain.New(func(v int) {
		if v > 0 {
			<-resume
			return
		}
		close(entered)
		time.Sleep(100 * time.Millisecond)
		result = 42
	}, drain.WithLimit(1))
	go q.Emit(0)
	<-entered
	q.Emit(1)
	app.Must(0, q.EmitContext(context.Background(), 2))
	app.Check(result == 42, "there was room too early")
}

func slowConsumer() {
	for form := drain.Blend; form <= drain.Batch; form++ {
		var sum, flushed int
		q := drain.New(func(v *int) {
			if sum += *v; sum%100 == 0 {
				app.Pause()
			}
		}, drain.WithForm(form), drain.WithLimit(2), drain.WithMaxTurn(5), drain.WithBatchEnd(func() { flushed = sum }))
		app.Each(4, func(int) {
			for sent := 0; sent < 50; {
				ctx, cancel := context.WithTimeout(context.Background(), 5*time.Millisecond)
				if q.EmitContext(ctx, new(1)) == nil {
					sent++
				}
				cancel()
			}
		})
		app.Must(0, q.Close(context.Background()))
		app.Check(flushed == 200, "a value was lost")
	}
}

func signals() {
	runs := 0
	s := drain.NewSignal(func() { runs++; time.Sleep(time.Millisecond) })
	app.Each(8, func(int) { s.Raise() })
	app.Check(runs > 0 && runs <= 8, "the signal ran too seldom or too often")
}
