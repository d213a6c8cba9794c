// Soak mixes all packages under a changing runtime, with idle and saturated spells, for a bounded
// time. It fails if a goroutine sees the value of another, an object has two owners, a callback
// does not run exactly once, the cleaner falls behind, or memory stays after its use.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"runtime/trace"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

const (
	workers  = 16
	maxProcs = 64

	// heapSlack is how far the live heap may rise over its level after warming up.
	heapSlack = 8 << 20

	// longestIdle outlasts each of the library's timers.
	longestIdle = 1500 * time.Millisecond

	longestSaturation = 5 * time.Second
)

func main() {
	length := flag.Duration("for", 10*time.Minute, "how long to run")
	seed := flag.Uint64("seed", 1, "seed for the choice of tasks")
	flag.Parse()

	// The run is cut into phases, with the books balanced between them.
	const phases = 10
	var base, peak uint64
	for phase := range uint64(phases) {
		runPhase(*length/phases, *seed*phases+phase)
		if phase%2 == 1 {
			time.Sleep(min(*length/phases, longestIdle)) // with all that the phase has left in pools and queues
		}
		if phase%4 == 0 {
			saturate(min(*length/phases, longestSaturation))
		}
		heap := settle()
		if phase == 0 {
			base = heap
		}
		peak = max(peak, heap)
		fmt.Printf("phase %d: %d tasks, %d callbacks, live heap %d KiB\n", phase+1, tasksRun.Load(), released.Load(), heap>>10)
		if heap > base+heapSlack {
			fail("the heap grew from %d to %d KiB", base>>10, heap>>10)
		}
	}
	fmt.Printf("ok: live heap %d KiB after the first phase, and at most %d KiB\n", base>>10, peak>>10)
}

func fail(format string, args ...any) {
	fmt.Printf("soak: FAULT: "+format+"\n", args...)
	os.Exit(1)
}

// idleUntil is the end of the last idle spell, in which no worker starts a task.
var idleUntil atomic.Pointer[time.Time]

func runPhase(length time.Duration, seed uint64) {
	idleUntil.Store(new(time.Time))
	var over atomic.Bool
	var wg sync.WaitGroup
	for w := range uint64(workers) {
		wg.Go(func() {
			for random := rand.New(rand.NewPCG(seed, w)); !over.Load(); tasksRun.Add(1) {
				time.Sleep(time.Until(*idleUntil.Load()))
				tasks[random.IntN(len(tasks))](random)
			}
		})
	}
	disturb(length, rand.New(rand.NewPCG(seed, workers)))
	over.Store(true)
	wg.Wait()
}

// disturb keeps changing the conditions that the workers run under.
func disturb(length time.Duration, random *rand.Rand) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	defer debug.SetGCPercent(debug.SetGCPercent(1))
	for end := time.Now().Add(length); time.Now().Before(end); {
		runtime.GOMAXPROCS(maxProcs >> random.IntN(7))
		debug.SetGCPercent([]int{1, 100}[random.IntN(2)]) // 100 lets caches and maps be reused
		leak.SetLevel(leak.Level(random.IntN(4)))
		pause := func() { time.Sleep(min(100*time.Millisecond, length/4)) }
		switch random.IntN(7) {
		case 0:
			must(pprof.StartCPUProfile(io.Discard))
			pause()
			pprof.StopCPUProfile()
		case 1:
			must(trace.Start(io.Discard))
			pause()
			trace.Stop()
		case 2:
			must(pprof.Lookup("goroutine").WriteTo(io.Discard, 0))
			cleaner.Sweep()
		case 3:
			spell := min(longestIdle>>random.IntN(8), length/4)
			idleUntil.Store(new(time.Now().Add(spell)))
			time.Sleep(spell)
		default:
			pause()
		}
	}
}

// settle waits until all that was made is released, and returns the live heap.
func settle() uint64 {
	emptyHandOff()
	// The runtime keeps the cleanups of a P that was taken away until it is back.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(maxProcs))
	for tries := 0; ; tries++ {
		inUse, mapped := bufferTotals()
		if tries >= 5 && released.Load() == made.Load() && inUse == 0 && mapped == 0 {
			break
		}
		if tries == 1000 {
			fail("%d of %d callbacks ran, %d buffers are in use, and %d bytes are mapped", released.Load(), made.Load(), inUse, mapped)
		}
		runtime.GC()
		time.Sleep(10 * time.Millisecond)
	}
	checkBudgets()
	if reports := leak.Reports(); len(reports) > 0 {
		fail("leaks: %v", reports)
	}
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return m.HeapAlloc
}

func must(err error) {
	if err != nil {
		fail("%v", err)
	}
}

// unless returns err, or nil if it is one that is expected.
func unless(err error, expected ...error) error {
	for _, e := range expected {
		if errors.Is(err, e) {
			return nil
		}
	}
	return err
}
