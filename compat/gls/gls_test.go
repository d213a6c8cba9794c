package gls_test

import (
	"fmt"
	"runtime/debug"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/compat/gls"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestDisabledStorage(t *testing.T) {
	id := gls.GoID()
	require.Contains(t, string(debug.Stack()), fmt.Sprintf("goroutine %d [", id))
	for _, disable := range []func(){func() {}, func() { gls.DeleteGls(id) }, func() { gls.ResetGls(id, nil) }} {
		disable()
		require.False(t, gls.IsGlsEnabled(id))
		require.Nil(t, gls.GetGls(id))
		require.Nil(t, gls.Get("key"))
		require.PanicsWithValue(t, "gls not enabled for this goroutine", func() { gls.Set("key", 1) })
		gls.ResetGls(id, map[any]any{"key": 1})
	}
}

func TestAnyGoroutineManagesAnothersLiveMap(t *testing.T) {
	id := gls.GoID()
	for want := range 3 {
		values := map[any]any{"in": want}
		testutil.Do(func() { gls.ResetGls(id, values) })
		fthread.Run(func() { gls.Set("out", gls.Get("in")) })
		require.Equal(t, want, values["out"])
		testutil.Do(func() {
			assert.Equal(t, values, gls.GetGls(id))
			assert.Nil(t, gls.Get("in"))
		})
	}
	testutil.GC(3)
	require.True(t, gls.IsGlsEnabled(id), "the end of the goroutine that set it changes nothing")
	testutil.Do(func() { gls.DeleteGls(id) })
	require.Nil(t, gls.Get("in"))
}

func TestReplacingNeverShowsAsDisabled(t *testing.T) {
	id := gls.GoID()
	gls.ResetGls(id, map[any]any{0: 0})
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		for range 5000 {
			gls.ResetGls(id, map[any]any{0: 0})
		}
	})
	for range 5000 {
		require.NotNil(t, gls.Get(0))
	}
}

type counter struct{ n int }

func (c *counter) Copy() any { return &counter{c.n} }

func TestWithGls(t *testing.T) {
	c := &counter{1}
	gls.ResetGls(gls.GoID(), map[any]any{"copied": c, "plain": "then"})
	child := gls.WithGls(func() {
		assert.Equal(t, map[any]any{"copied": &counter{1}, "plain": "then"}, gls.GetGls(gls.GoID()))
		gls.Set("plain", "child")
	})
	c.n = 2
	gls.Set("plain", "now")
	testutil.Parallel(4, func(int) { child() })
	require.Equal(t, "now", gls.Get("plain"))

	for _, end := range testutil.Endings {
		testutil.Do(func() {
			id := gls.GoID()
			defer func() { assert.False(t, gls.IsGlsEnabled(id)) }()
			testutil.Panic(gls.WithEmptyGls(func() {
				assert.Equal(t, map[any]any{}, gls.GetGls(id))
				end()
			}))
		})
	}
}

// A full pool runs a task on the goroutine that submits it.
func TestTaskRestoresItsGoroutinesStorage(t *testing.T) {
	for _, wrap := range []func(func()) func(){gls.WithGls, gls.WithEmptyGls} {
		for _, end := range testutil.Endings {
			own := map[any]any{"request": "A"}
			testutil.Do(func() {
				gls.ResetGls(gls.GoID(), own)
				defer func() {
					assert.NotPanics(t, func() { gls.Set("step", 2) })
				}()
				testutil.Panic(wrap(func() {
					gls.Set("request", "B")
					end()
				}))
			})
			require.Equal(t, map[any]any{"request": "A", "step": 2}, own)
		}
	}
}

func TestForgottenStorageIsReleased(t *testing.T) {
	ids := make(chan int64, 1)
	testutil.Plain(func() {
		gls.ResetGls(gls.GoID(), map[any]any{})
		ids <- gls.GoID()
	})
	id := <-ids
	testutil.EventuallyGC(t, "it is deleted", func() bool { return !gls.IsGlsEnabled(id) })
}

func Example() {
	gls.WithEmptyGls(func() {
		gls.Set("user", "admin")
		fmt.Println(gls.Get("user"))
	})()
	// Output: admin
}
