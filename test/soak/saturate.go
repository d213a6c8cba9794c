package main

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/ftl"
)

const (
	competitors = 400

	// maxWaiting is the promised bound on ended goroutines whose callbacks have not started.
	maxWaiting = 16_000
)

// saturate has hundreds of goroutines compete for two Ps, each running jobs on plain
// goroutines. The cleaner's own goroutines then get hardly a turn.
func saturate(length time.Duration) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	var waiting atomic.Int64
	job := ftl.Local[*token]{OnRemoval: func(t *token) { waiting.Add(-1); releaseToken(t) }}
	var wg sync.WaitGroup
	end := time.Now().Add(length)
	for range competitors {
		wg.Go(func() {
			for done := make(chan struct{}); time.Now().Before(end); {
				go func() { job.Set(newToken()); done <- struct{}{} }()
				<-done
				if n := waiting.Add(1); n > maxWaiting {
					fail("the cleaner fell behind by %d goroutines", n)
				}
			}
		})
	}
	wg.Wait()
}
