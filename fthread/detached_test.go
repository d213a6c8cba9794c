package fthread_test

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestRunDetachedInheritsNothingAndLeavesNothing(t *testing.T) {
	for name, end := range testutil.Endings {
		var released, seen []string
		tenant := ftl.Local[string]{
			Inherit: true, Clone: func(string) string { panic("cloned") },
			OnRemoval: func(s string) { released = append(released, s) },
		}
		_ = fthread.Start(func() {
			tenant.Set("worker")
			defer func() { seen = append(seen, tenant.Get()) }()
			fthread.RunDetached(func() {
				seen = append(seen, tenant.Get())
				tenant.Set("job")
				end()
			})
		}).Wait()
		require.Equal(t, []string{"", "worker"}, seen, name)
		require.Equal(t, []string{"job", "worker"}, released, name)
	}
	require.Contains(t, testutil.Panic(func() { fthread.RunDetached(nil) }), "RunDetached called with a nil function")
}

func TestWrapResultCanBeRetried(t *testing.T) {
	id := ftl.Local[string]{Inherit: true}
	id.Set("caller")
	attempt := fthread.WrapResult(func() (string, error) {
		old, _ := id.Swap("changed")
		return old, io.EOF
	})
	id.Set("worker")
	for range 2 {
		got, err := attempt()
		require.Equal(t, "caller", got)
		require.Equal(t, io.EOF, err)
	}
	require.Equal(t, "worker", id.Get())
	require.Contains(t, testutil.Panic(func() { fthread.WrapResult[int](nil) }), "WrapResult called with a nil function")
}
