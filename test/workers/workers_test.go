package workers_test

import (
	"fmt"
	"io"
	"sync/atomic"
	"testing"

	"github.com/panjf2000/ants/v2"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

// pools run 50 tasks, each from a call of next, on few goroutines.
var pools = map[string]func(t *testing.T, next func() func() error){
	"ants": func(t *testing.T, next func() func() error) {
		pool, err := ants.NewPool(1)
		require.NoError(t, err)
		defer pool.Release()
		results := make(chan error, 1)
		for range 50 {
			task := next()
			require.NoError(t, pool.Submit(func() { results <- task() }))
			require.NoError(t, <-results)
		}
	},
	"errgroup": func(t *testing.T, next func() func() error) {
		var group errgroup.Group
		group.SetLimit(2)
		for range 50 {
			group.Go(next())
		}
		require.NoError(t, group.Wait())
	},
}

func TestPoolWorkersKeepNothingBetweenTasks(t *testing.T) {
	id := ftl.Local[int]{Inherit: true}
	var scratch ftl.Local[int]
	for wrapper, wrap := range map[string]func(func() error) func() error{"WrapErr": fthread.WrapErr, "WrapErrOnce": fthread.WrapErrOnce} {
		for name, run := range pools {
			t.Run(name+" "+wrapper, func(t *testing.T) {
				run(t, func() func() error {
					want := id.Get() + 1
					id.Set(want)
					return wrap(func() error {
						if _, dirty := scratch.Swap(1); dirty || id.Get() != want {
							return fmt.Errorf("task %d saw id %d, dirty %t", want, id.Get(), dirty)
						}
						return nil
					})
				})
			})
		}
		require.Equal(t, io.EOF, wrap(func() error { return io.EOF })())
	}
}

func TestNoCloneOutlivesItsTask(t *testing.T) {
	for name, run := range pools {
		t.Run(name, func(t *testing.T) {
			var made, released atomic.Int32
			l := ftl.Local[int]{Inherit: true, Clone: func(v int) int { made.Add(1); return v }, OnRemoval: func(int) { released.Add(1) }}
			l.With(1, func() {
				run(t, func() func() error { return fthread.WrapErrOnce(func() error { return nil }) })
			})
			require.Equal(t, []int32{50, 50}, []int32{made.Load(), released.Load()})
		})
	}
}
