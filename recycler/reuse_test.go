package recycler_test

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/recycler"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

// A lender is a pool of any kind.
type lender struct {
	get  func() any
	put  func(any)
	made func() uint64
}

func lenderOf[T any](get func() T, put func(T), stats func() recycler.Stats) lender {
	return lender{func() any { return get() }, func(v any) { put(v.(T)) }, func() uint64 { return stats().Made }}
}

var lenders = map[string]func() lender{
	"Pool": func() lender {
		p := &recycler.Pool{New: func() any { return newObject() }}
		return lenderOf(p.Get, p.Put, p.Stats)
	},
	"Typed": func() lender {
		p := &recycler.Typed[*object]{New: newObject}
		return lenderOf(p.Get, p.Put, p.Stats)
	},
	"Typed with a Map": func() lender {
		p := withAMap()
		return lenderOf(p.get, p.put, p.stats)
	},
	"Typed with options": func() lender {
		p := &recycler.Typed[*object]{New: newObject, MaxIdle: 10_000}
		return lenderOf(p.Get, p.Put, p.Stats)
	},
	"Bytes": func() lender {
		p := new(recycler.Bytes)
		return lenderOf(func() *[]byte { return p.Get(64) }, p.Put, p.Stats)
	},
	"Recycler": func() lender {
		r := &items{New: newItem, Ratio: 1}
		return lenderOf(r.Get, func(it *item) { it.handle.Recycle() }, r.Stats)
	},
	"buffers": func() lender {
		a := new(refbuf.Allocator)
		return lenderOf(func() *refbuf.Buf { return a.Get(64) }, func(b *refbuf.Buf) { b.Release() },
			func() recycler.Stats { return recycler.Stats{Made: a.Stats().Misses} })
	},
}

// A shape is a series of goroutines, each of which holds so many objects so many times.
type shape struct {
	held, times, goroutines int
	plain                   bool // the goroutines are not fthread's
	linger                  bool // they stay, parked, until the last has done its work
	elsewhere               int  // another goroutine gives back every nth batch; zero for none
}

func (s shape) run(p lender) error {
	batch := make([]any, s.held)
	putAll := func() {
		for _, v := range batch {
			p.put(v)
		}
	}
	work := func() {
		for turn := range s.times {
			for i := range batch {
				batch[i] = p.get()
			}
			if s.elsewhere > 0 && (turn+1)%s.elsewhere == 0 {
				testutil.Do(putAll)
			} else {
				putAll()
			}
		}
	}
	var lingering sync.WaitGroup
	defer lingering.Wait()
	end := make(chan struct{})
	defer close(end)
	for range s.goroutines {
		switch done := make(chan struct{}); {
		case s.linger:
			lingering.Go(func() { work(); close(done); <-end })
			<-done
		case s.plain:
			testutil.Plain(work)
		default:
			if err := fthread.Start(work).Wait(); err != nil {
				return err
			}
		}
	}
	return nil
}

func TestAPoolMakesAboutAsManyObjectsAsAreInUse(t *testing.T) {
	const (
		procs = 2
		// Each P may keep a magazine to itself, and a plain goroutine's end is noticed only
		// after some misses.
		spare = procs*32 + 2*64
	)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
	testutil.NoGC(t)
	testutil.Property(t, func(t *rapid.T) {
		s := shape{
			held:       rapid.SampledFrom([]int{1, 2, 20, 100, 300, 1000}).Draw(t, "held"),
			goroutines: rapid.IntRange(1, 4+testutil.Scale(8)).Draw(t, "goroutines"),
			// Otherwise only the cleaner finds a plain goroutine's cache.
			plain:     rapid.Bool().Draw(t, "plain") && ftl.FastPath() && !rt.Race,
			linger:    rapid.Bool().Draw(t, "linger"),
			elsewhere: rapid.SampledFrom([]int{0, 1, 5}).Draw(t, "elsewhere"),
		}
		s.times = max(rapid.SampledFrom([]int{1, 100, 2 * tiers.Busy}).Draw(t, "gets")/s.held, rapid.IntRange(1, 5).Draw(t, "times"))
		for name, newLender := range lenders {
			if rt.Race && name != "Recycler" && s.held*s.times > 100 {
				continue // too slow, and all share one locked stack
			}
			p, most := newLender(), s.held+spare
			if s.linger && name == "Recycler" { // each goroutine may keep a private cache to itself
				most += (s.goroutines - 1) * s.held
			} else if s.linger {
				most += (s.goroutines - 1) * 32
			}
			require.NoError(t, s.run(p))
			require.LessOrEqual(t, p.made(), uint64(most), "%s, %+v", name, s)
		}
	})
}

// More workers take turns than there can be private caches.
func TestWorkersThatTakeTurnsLoseNoObjects(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	testutil.NoGC(t)
	const workers, held = 3 * tiers.CachesPerP, 100
	p, turns, done := lenders["Recycler"](), make([]chan struct{}, workers), make(chan struct{})
	for i := range turns {
		turns[i] = make(chan struct{})
		defer close(turns[i])
		go func() {
			for batch := make([]any, held); ; done <- struct{}{} {
				if _, ok := <-turns[i]; !ok {
					return
				}
				for range 2 * tiers.Busy / held {
					for j := range batch {
						batch[j] = p.get()
					}
					for _, v := range batch {
						p.put(v)
					}
				}
			}
		}()
	}
	for range 3 {
		for _, turn := range turns {
			turn <- struct{}{}
			<-done
			time.Sleep(20 * time.Millisecond)
		}
	}
	require.LessOrEqual(t, p.made(), uint64((tiers.CachesPerP+2)*held))
}
