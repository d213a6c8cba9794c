// Package testutil holds the helpers that this module's tests share.
package testutil

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// deadline is how long a test waits for what should take milliseconds.
const deadline = 30 * time.Second

// Eventually fails the test unless cond comes true.
func Eventually(t testing.TB, what string, cond func() bool) {
	t.Helper()
	for start := time.Now(); !cond(); time.Sleep(time.Millisecond) {
		if time.Since(start) > deadline {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// EventuallyGC is Eventually with a collection before each look.
func EventuallyGC(t testing.TB, what string, cond func() bool) {
	t.Helper()
	Eventually(t, what, func() bool { GC(1); return cond() })
}

// GC runs n collections, and lets the finalizers of each run before the next.
func GC(n int) {
	samples := []metrics.Sample{{Name: "/gc/finalizers/executed:finalizers"}, {Name: "/gc/finalizers/queued:finalizers"}}
	for range n {
		runtime.GC()
		for done := false; !done; done = samples[0].Value.Uint64() >= samples[1].Value.Uint64() {
			time.Sleep(2 * time.Millisecond) // also for the goroutines that they start
			metrics.Read(samples)
		}
	}
}

// GCCycles returns the number of completed garbage collections.
func GCCycles() uint64 {
	sample := []metrics.Sample{{Name: "/gc/cycles/total:gc-cycles"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// NoGC turns automatic collection off for the rest of the test.
func NoGC(t testing.TB) {
	percent := debug.SetGCPercent(-1)
	t.Cleanup(func() { debug.SetGCPercent(percent) })
	GC(1)
}

// Heap returns the bytes of live heap, once clean-ups have had time to run.
func Heap() int64 {
	GC(4)
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// Plain runs fn on a plain goroutine, and returns when the runtime has marked
// that goroutine dead. The race detector sees no edge from fn to the caller.
func Plain(fn func()) {
	type self struct {
		key rt.Key
		id  uint64
	}
	started := make(chan self, 1)
	go func() {
		key, id := rt.Self()
		started <- self{key, id}
		fn()
	}()
	g := <-started
	for tries := 0; rt.Fast() && !g.key.Ended(g.id) || !rt.Fast() && rt.Census()[g.id]; tries++ {
		if tries < 20 || rt.InBubble() {
			runtime.Gosched()
		} else { // a long spin would push the caller's last accesses out of the race detector's history
			time.Sleep(50 * time.Microsecond)
		}
	}
}

// Do runs fn on a plain goroutine, and waits until it has finished.
func Do(fn func()) { Parallel(1, func(int) { fn() }) }

// Parallel runs fn(0) to fn(n-1) on a plain goroutine each, and waits for them.
func Parallel(n int, fn func(i int)) {
	var wg sync.WaitGroup
	start := make(chan struct{})
	for i := range n {
		wg.Go(func() {
			<-start
			fn(i)
		})
	}
	close(start)
	wg.Wait()
}

// Panic returns what fn panics with, as text, or "" if it returns.
func Panic(fn func()) (message string) {
	defer func() {
		if value := recover(); value != nil {
			message = fmt.Sprint(value)
		}
	}()
	fn()
	return ""
}

// Endings are the three ways in which a function can end.
var Endings = map[string]func(){
	"return": func() {},
	"panic":  func() { panic("boom") },
	"Goexit": runtime.Goexit,
}

// Scale returns n, or a fiftieth of it where tests must be short or are slow.
func Scale(n int) int {
	if testing.Short() || rt.Race {
		return n / 50
	}
	return n
}

// InChild reports whether this process was started by Child.
func InChild() bool { return os.Getenv("FASTLOCAL_TEST_CHILD") != "" }

// Child runs the current test again in a process of its own, with env added.
func Child(t *testing.T, env ...string) (output string, err error) {
	t.Helper()
	if testing.Short() {
		t.Skip("starts a process, which emulators and wasm cannot")
	}
	name, _, _ := strings.Cut(t.Name(), "/")
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+name+"$")
	cmd.Env = append(append(os.Environ(), "FASTLOCAL_TEST_CHILD=1"), env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// Go runs the go command in dir, with env added.
func Go(t *testing.T, dir string, env []string, args ...string) (output string, err error) {
	t.Helper()
	if testing.Short() || rt.Race {
		t.Skip("runs the go command, so once is enough")
	}
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// A Log is a buffer that any goroutine may write to.
type Log struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

// Write appends p.
func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.buf.Write(p)
}

// String returns all that was written.
func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.buf.String()
}

// CaptureLog collects the default logger's output for the rest of the test.
func CaptureLog(t testing.TB) *Log {
	log, previous := new(Log), slog.Default()
	slog.SetDefault(slog.New(slog.NewTextHandler(log, nil)))
	t.Cleanup(func() { slog.SetDefault(previous) })
	return log
}

// Allocs returns the allocations that a call of fn makes. It skips the test where
// reading the goroutine id parses a stack header, which allocates.
func Allocs(t testing.TB, fn func()) float64 {
	t.Helper()
	if testing.AllocsPerRun(10, func() { rt.ID() }) > 0 {
		t.Skip("allocations cannot be counted: reading the goroutine id allocates here")
	}
	return testing.AllocsPerRun(1000, fn)
}
