package main

import (
	"fmt"
	"io"
	"runtime/pprof"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/panjf2000/ants/v2"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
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

func TestATaskReleasesItsCloneWhenItEnds(t *testing.T) {
	testutil.NoGC(t)
	var clones atomic.Int32
	l := ftl.Local[int]{Inherit: true, Clone: func(v int) int { clones.Add(1); return v }, OnRemoval: func(int) { clones.Add(-1) }}
	pool, err := ants.NewPool(1)
	require.NoError(t, err)
	defer pool.Release()
	var group errgroup.Group
	seen := make(chan int, 1)
	l.With(7, func() {
		inGroup(&group, func() error { return fmt.Errorf("saw %d", l.Get()) })
		require.NoError(t, inPool(pool, func() { seen <- l.Get() }))
	})
	require.EqualError(t, group.Wait(), "saw 7")
	require.Equal(t, 7, <-seen)
	testutil.Eventually(t, "the clones are released", func() bool { return clones.Load() == 0 })
}

// The second run hands the worker a request's values, which the job must not see either.
func TestAWorkerKeepsNothingWithRunDetached(t *testing.T) {
	var released atomic.Int32
	scratch := ftl.Local[int]{OnRemoval: func(int) { released.Add(1) }}
	job := func() (err error) {
		fthread.RunDetached(func() {
			if n := ftl.Len(); n != 0 {
				err = fmt.Errorf("a job began with %d values, as %s", n, who())
			}
			tenant.Set("globex")
			scratch.Set(1)
		})
		return err
	}
	for name, run := range pools {
		t.Run(name, func(t *testing.T) {
			released.Store(0)
			asRequest("r-1", "acme", func() {
				run(t, func() func() error { return job })
				run(t, func() func() error { return fthread.WrapErrOnce(job) })
			})
			require.EqualValues(t, 100, released.Load())
		})
	}
}

// The runtime gives a new goroutine its parent's labels, and a pool starts its worker inside
// the request that first submits a task.
func TestAJobLacksTheLabelOfTheRequestThatStartedItsWorker(t *testing.T) {
	pool, err := ants.NewPool(1)
	require.NoError(t, err)
	defer pool.Release()
	labelled := func(id string) bool {
		var profile strings.Builder
		return pprof.Lookup("goroutine").WriteTo(&profile, 1) == nil && strings.Contains(profile.String(), id)
	}
	seen := make(chan bool, 1)
	asRequest("r-first", "acme", func() {
		require.NoError(t, inPool(pool, func() { seen <- labelled("r-first") }))
		require.True(t, <-seen)
	})
	asRequest("r-second", "", func() {
		require.NoError(t, inPool(pool, func() { seen <- labelled("r-first") }))
		require.False(t, <-seen, "a wrapped task")
	})
	require.NoError(t, pool.Submit(func() { fthread.RunDetached(func() { seen <- labelled("r-first") }) }))
	require.False(t, <-seen, "a detached job")
}
