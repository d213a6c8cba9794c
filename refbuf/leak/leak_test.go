package leak_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime/pprof"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

func at(t *testing.T, level leak.Level) {
	previous := leak.SetLevel(level)
	t.Cleanup(func() { leak.SetLevel(previous) })
}

func reports(t *testing.T) chan leak.Report {
	c := make(chan leak.Report, 100)
	previous := leak.SetHandler(func(r leak.Report) { c <- r })
	t.Cleanup(func() { leak.SetHandler(previous) })
	return c
}

// unique returns a kind that no earlier run of the test has leaked.
func unique() string { return fmt.Sprint("kind", rand.Uint64()) }

func abandon() {
	b := refbuf.Get(8)
	for i := range 100 {
		b.Touch(fmt.Sprint("hint ", i))
	}
	b.Len()
}

func TestOneAbandonedBufferGivesOneReport(t *testing.T) {
	if testutil.InChild() {
		refbuf.Get(8).Release()
		abandon()
		testutil.GC(10)
		return
	}
	out, err := testutil.Child(t, "FASTLOCAL_LEAK_LEVEL=Paranoid")
	require.NoError(t, err)
	require.Equal(t, 1, strings.Count(out, "fastlocal: leak"), out)
	require.Regexp(t, `count=1 created=.*leak_test.abandon.*accesses=.*\(\*Buf\).Len.*hint 99.*hint 93`, out)
	require.NotContains(t, out, "hint 92")
}

func TestAWrongLevel(t *testing.T) {
	if testutil.InChild() {
		fmt.Println("level:", leak.CurrentLevel())
		return
	}
	require.Contains(t, testutil.Panic(func() { leak.SetLevel(7) }), "Level(7)")
	out, err := testutil.Child(t, "FASTLOCAL_LEAK_LEVEL=loud")
	require.NoError(t, err)
	require.Contains(t, out, `FASTLOCAL_LEAK_LEVEL: leak: unknown level "loud": want one of disabled, simple, advanced, paranoid`)
	require.Contains(t, out, "level: simple")
}

func TestReportsFromOnePlaceAreMerged(t *testing.T) {
	at(t, leak.Paranoid)
	c, kind := reports(t), unique()
	for range 25 {
		leak.Track(kind)
	}
	testutil.EventuallyGC(t, "all are counted", func() bool {
		return len(c) == 2 && slices.ContainsFunc(leak.Reports(), func(r leak.Report) bool { return r.Kind == kind && r.Count == 25 })
	})
	require.ElementsMatch(t, []int{1, 10}, []int{(<-c).Count, (<-c).Count})
}

func TestReleasedBuffersGiveNoReport(t *testing.T) {
	at(t, leak.Paranoid)
	c := reports(t)
	var done atomic.Bool
	testutil.Parallel(2, func(worker int) {
		for worker == 0 && !done.Load() {
			testutil.GC(1)
		}
		for range worker * testutil.Scale(100_000) {
			refbuf.Get(8).Release()
		}
		done.Store(true)
	})
	testutil.GC(3)
	require.Empty(t, c)
}

func TestSampling(t *testing.T) {
	var pooled leak.Sampler
	const n = 128 * 400
	for name, track := range map[string]func(string) *leak.Tracker{
		"Track":           leak.Track,
		"one Sampler":     pooled.Track,
		"a Sampler a use": func(kind string) *leak.Tracker { return new(leak.Sampler).Track(kind) },
	} {
		for level, want := range map[leak.Level]float64{leak.Disabled: 0, leak.Simple: 400, leak.Advanced: 400} {
			at(t, level)
			tracked := 0
			for range n {
				if tracker := track("x"); tracker != nil {
					tracked++
					tracker.Close()
				}
			}
			require.InDelta(t, want, tracked, want*0.35, "%s at %v", name, level) // seven standard deviations
		}
	}
}

func TestOnlyAdvancedRecordsAccesses(t *testing.T) {
	c := reports(t)
	for level, want := range map[leak.Level]int{leak.Simple: 0, leak.Advanced: 1} {
		at(t, level)
		var tracker *leak.Tracker
		for tracker == nil {
			tracker = leak.Track(unique())
		}
		tracker.Touch("hint")
		testutil.EventuallyGC(t, "it is reported", func() bool { return len(c) > 0 })
		r := <-c
		require.Len(t, r.Accesses, want)
		require.Regexp(t, `^\S+/leak.Track\n.*\n\S+leak_test.TestOnlyAdvanced`, r.Created)
	}
}

func releaseFirst(b *refbuf.Buf) { b.Release() }

func TestMisuseNamesTheEarlierRelease(t *testing.T) {
	at(t, leak.Paranoid)
	b := refbuf.Get(8)
	releaseFirst(b)
	for _, misuse := range []func(){func() { b.Release() }, func() { b.Retain() }, func() { b.Len() }} {
		require.Regexp(t, `(?s)released at:.*releaseFirst`, testutil.Panic(misuse))
	}
}

// copyUnseen is a copy whose accesses the race detector does not report.
//
//go:norace
func copyUnseen(to, from []byte) {
	for i := range from { //nolint:staticcheck // The runtime reports copy, whoever calls it.
		to[i] = from[i]
	}
}

func TestParanoidPoisonsReleasedMemory(t *testing.T) {
	at(t, leak.Paranoid)
	b := refbuf.Get(100)
	stale, err := b.Reserve(100)
	require.NoError(t, err)
	b.Release()
	seen := make([]byte, len(stale))
	copyUnseen(seen, stale)
	require.Equal(t, bytes.Repeat([]byte{0xDB}, 100), seen)
}

func TestLiveBuffersAreAProfile(t *testing.T) {
	at(t, leak.Paranoid)
	shown := func() bool {
		var out strings.Builder
		require.NoError(t, pprof.Lookup("fastlocal.buffers").WriteTo(&out, 1))
		return strings.Contains(out.String(), "TestLiveBuffersAreAProfile")
	}
	b := refbuf.Get(8)
	require.True(t, shown())
	b.Release()
	require.False(t, shown())
}

func TestTheProfileShowsAnAccumulationAtTheSimpleLevel(t *testing.T) {
	at(t, leak.Simple)
	profile := pprof.Lookup("fastlocal.buffers")
	before := profile.Count()
	var held []*leak.Tracker
	for made := 0; len(held) < 10; {
		if tracker := leak.Track("x"); tracker != nil {
			if made++; made > 100 {
				held = append(held, tracker)
				defer tracker.Close()
			} else {
				tracker.Close()
			}
		}
	}
	require.Equal(t, len(held)-1, profile.Count()-before)
}

type fakeTest struct {
	end      func()
	failures []string
}

func (*fakeTest) Helper()             {}
func (f *fakeTest) Cleanup(fn func()) { f.end = fn }
func (f *fakeTest) Errorf(format string, args ...any) {
	f.failures = append(f.failures, fmt.Sprintf(format, args...))
}

func TestCheck(t *testing.T) {
	at(t, leak.Paranoid)
	earlier := refbuf.Get(8)
	defer earlier.Release()
	at(t, leak.Disabled)

	var clean, leaky fakeTest
	leak.Check(&clean)
	late := refbuf.Get(8)
	time.AfterFunc(5*time.Millisecond, func() { late.Release() })
	clean.end()
	require.Empty(t, clean.failures)

	leak.Check(&leaky)
	for i := range 2 {
		abandon()
		testutil.GC(2 - 2*i) // found whether or not the collector has seen it
	}
	leaky.end()
	require.Len(t, leaky.failures, 1)
	require.Regexp(t, `2 refbuf.Buf not released, made at:\n\S+/refbuf.Get\n.*\n\S+leak_test.abandon(?s:.*)hint 99`, leaky.failures[0])
	require.Equal(t, leak.Disabled, leak.CurrentLevel())
}

func TestCheckFindsAWriteAfterRelease(t *testing.T) {
	testutil.NoGC(t)
	for _, a := range []*refbuf.Allocator{{}, {Direct: true}, {Direct: true, Unpooled: true}} {
		for _, later := range []int{0, 2 * quarantine.HoldCount} {
			var test fakeTest
			leak.Check(&test)
			b := a.Get(8)
			stale, err := b.Reserve(8)
			require.NoError(t, err)
			releaseFirst(b)
			copyUnseen(stale, []byte("late"))
			for range later {
				a.Get(1).Release()
			}
			test.end()
			require.Len(t, test.failures, 1)
			require.Regexp(t, `(?s)refbuf.Buf was written to after its Release.*releaseFirst`, test.failures[0])
		}
	}
}
