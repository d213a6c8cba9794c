package refbuf_test

import (
	"runtime"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// The goroutine that frees memory may be the runtime's own for cleanups, or hold a Writer's lock.
func TestAHandlerCannotEndTheGoroutineThatFreesMemory(t *testing.T) {
	a := direct(t, true)
	for range 8 { // neighbours, so that its mapping stays
		defer a.Get(64 << 10).Release()
	}
	b := a.Get(64 << 10)
	defer a.Get(64 << 10).Release()
	_, err := b.Write(make([]byte, 64<<10))
	require.NoError(t, err)
	if syscall.Mlock(b.Bytes()) != nil || syscall.Madvise(b.Bytes(), syscall.MADV_DONTNEED) == nil {
		b.Release()
		t.Skip("locking memory does not make this system refuse it")
	}
	reported, returned := make(chan error, 1), make(chan bool)
	previous := cleaner.SetPanicHandler(func(e *cleaner.PanicError) {
		reported <- e
		runtime.Goexit()
	})
	t.Cleanup(func() { cleaner.SetPanicHandler(previous) })
	go func() {
		defer close(returned)
		b.Release()
		returned <- true
	}()
	require.True(t, <-returned)
	testutil.Eventually(t, "the refusal is reported", func() bool { return len(reported) > 0 })
	require.ErrorIs(t, <-reported, syscall.EINVAL)
}
