package refbuf_test

import (
	"bytes"
	"io"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// live takes a buffer through growth, views and a composite.
func live(a *refbuf.Allocator) {
	b := filled(a, "a message")
	view, c := b.Slice(0, 4), refbuf.NewComposite()
	must(b.Write(make([]byte, 100)))
	b.Bytes()[0]++
	must(0, c.Add(view, b.Clone(), refbuf.Wrap([]byte("tail"))))
	must(c.WriteTo(io.Discard))
	c.Release()
	b.Release()
}

func TestUntrackedBuffersHideNoRace(t *testing.T) {
	defer leak.SetLevel(leak.SetLevel(leak.Disabled))
	for name, a := range map[string]*refbuf.Allocator{
		"heap": {}, "direct": {Direct: true}, "unpooled": {Unpooled: true}, "budgeted": {MaxBytesInUse: 1 << 20},
	} {
		t.Run(name, func(t *testing.T) {
			testutil.HidesNoRace(t, func() { live(a); live(a); a.Stats() })
		})
	}
}

func TestTheReleaseOfAViewComesBeforeItsBytesAreOverwritten(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		b := filled(new(refbuf.Allocator), "first")
		view := b.ReadOnly()
		testutil.InTurn(
			func() { _ = bytes.Clone(view.Bytes()); view.Release() },
			func() { b.Reset(); must(b.WriteString("second")); b.Release() })
	}))
}

// The race detector takes each cleanup for a new goroutine, though they share one.
func TestRuntimeCleanupsMayUseBuffers(t *testing.T) {
	if rt.Race && !tiers.Locked {
		t.Skip("the detector would see them share a private cache")
	}
	const cleanups = 8
	a, done := new(refbuf.Allocator), make(chan struct{}, cleanups)
	for range cleanups {
		runtime.AddCleanup(new(*byte), func(struct{}) {
			for range 2 * tiers.Busy {
				live(a)
			}
			done <- struct{}{}
		}, struct{}{})
	}
	testutil.EventuallyGC(t, "all have run", func() bool { return len(done) == cleanups })
}
