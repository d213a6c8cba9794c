package refbuf_test

import (
	"bytes"
	"io"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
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

func TestAnAllocatorHidesNoRace(t *testing.T) {
	for name, a := range map[string]*refbuf.Allocator{
		"heap": {}, "direct": {Direct: true}, "unpooled": {Direct: true, Unpooled: true}, "budgeted": {MaxBytesInUse: 1 << 20},
	} {
		for _, level := range []leak.Level{leak.Disabled, leak.Paranoid} {
			t.Run(name+", "+level.String(), func(t *testing.T) {
				defer leak.SetLevel(leak.SetLevel(level))
				testutil.HidesNoRace(t, func() { live(a); live(a); a.Stats() })
			})
		}
	}
}

func TestTheRestHidesNoRace(t *testing.T) {
	defer leak.SetLevel(leak.SetLevel(leak.Paranoid))
	shared, direct := text(t, "shared"), &refbuf.Allocator{Direct: true}
	leak.SetLevel(leak.Disabled)
	for name, use := range map[string]func(){
		"Get and Release": func() { refbuf.Get(64).Release() },
		"ReadStats":       func() { refbuf.ReadStats() },
		"SetLevel":        func() { leak.SetLevel(leak.CurrentLevel()) },
		"one tracked buffer": func() {
			shared.Retain().Touch("hint")
			shared.Slice(0, len(shared.Bytes())).Release()
			shared.Release()
		},
		"collections": func() { direct.Get(64); live(direct); collect(3); direct.Stats() },
		"trimming": func() {
			for _, b := range getMany(direct, 32, 256<<10) {
				b.Release()
			}
			for range 300 {
				if direct.Stats().BytesMapped > 4<<20 {
					time.Sleep(10 * time.Millisecond)
				}
			}
		},
	} {
		t.Run(name, func(t *testing.T) { testutil.HidesNoRace(t, use) })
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

func TestPrintingABufferHidesNoRace(t *testing.T) {
	if !quiet.Hidden {
		t.Skip("needs the race detector, with the library hidden from it")
	}
	require.NotEmpty(t, testutil.RaceReports(t, func() {
		b, shared := filled(new(refbuf.Allocator), "text").Retain(), new(int)
		testutil.InTurn(
			func() { *shared++; b.Release() },
			func() { _ = b.String(); *shared++ })
		b.Release()
	}))
}

// collect is testutil.GC without its look at the runtime's metrics, which orders its callers.
func collect(n int) {
	for range n {
		runtime.GC()
		time.Sleep(5 * time.Millisecond)
	}
}

// The race detector takes each cleanup for a new goroutine, though they share a private cache.
func TestRuntimeCleanupsMayUseBuffers(t *testing.T) {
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
