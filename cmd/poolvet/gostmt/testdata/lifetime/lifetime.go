package lifetime

import (
	"context"
	"fmt"
	"net/http"
	"sync"

	"github.com/fastlocal-go/fastlocal/fthread"
	"golang.org/x/sync/errgroup"

	"sample/queue"
)

type server struct {
	once, other sync.Once
	workers     sync.WaitGroup
	jobs        chan int
	handler     func()
}

func brief() {
	for i := 0; i < 3; i++ {
		fmt.Println(i)
	}
}

func (s *server) work() {
	for range s.jobs {
		go brief() // want `fthread.Go$`
	}
}

func (s *server) start() {
	go brief() // want `a sync.Once starts`
}

var warm = sync.OnceFunc(func() {
	go fmt.Println(1) // want `a sync.Once starts`
})

func (s *server) lazily() {
	s.once.Do(func() {
		go s.work() // want `^a sync.Once starts this goroutine for all its callers; start it with fthread.GoDetached$`
		s.workers.Go(s.work)
		s.handler = func() {
			go brief() // want `fthread.Go$`
		}
	})
	s.other.Do(s.start)
}

func (s *server) loops(ctx context.Context, q *queue.Queue, w interface{ work() }, more func() bool, task func()) {
	go s.work()              // want `start it with fthread.Go if it ends with the request that starts it, and otherwise with fthread.GoDetached: it may loop for good at lifetime.go:29$`
	go w.work()              // want `may loop`
	go func() { s.work() }() // want `may loop`
	go func() {              // want `may loop`
		for {
			select {
			case <-s.jobs:
			case <-ctx.Done():
				return
			}
		}
	}()
	poll := func() {
		for more() {
		}
	}
	go poll()                        // want `may loop`
	go q.Run()                       // want `may loop`
	go func() { q.Run() }()          // want `may loop`
	go http.Serve(nil, nil)          // want `may loop`
	go task()                        // want `what it runs is not known here$`
	go func() { queue.Retry(nil) }() // want `fthread.Go$`
}

func (s *server) groups(task func(), fallible func() error) error {
	s.workers.Go(brief)  // want `^this goroutine inherits no goroutine-local values; wrap its task in fthread.WrapOnce$`
	s.workers.Go(s.work) // want `WrapOnce if it ends with the request that starts it: it may loop`

	var wg sync.WaitGroup
	wg.Go(s.work) // want `WrapOnce$`
	wg.Go(task)   //poolvet:ignore
	wg.Go(fthread.Wrap(task))
	ready := fthread.WrapOnce(task)
	wg.Go(ready)
	wg.Wait()

	var g errgroup.Group
	g.TryGo(fallible)   // want `WrapErrOnce$`
	g.Go(func() error { // want `WrapErrOnce$`
		go brief() // want `fthread.Go$`
		return nil
	})
	return g.Wait()
}
