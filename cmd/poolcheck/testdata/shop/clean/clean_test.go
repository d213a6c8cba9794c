// All of this is correct, though some of it looks like a use after Put.
package clean

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// together calls fn often enough for objects to be reused, and for collections to drop some.
func together(fn func(i int)) {
	var wg sync.WaitGroup
	for g := 0; g < 4; g++ {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := 0; i < 400; i++ {
				if fn(i); i == 300 {
					runtime.GC()
				}
			}
		}()
	}
	wg.Wait()
}

var table = []byte("shared by all")

type codec struct {
	input, rest, table, scratch []byte
	out                         *bytes.Buffer
	w                           io.Writer
	odd                         [3]byte
}

func TestPointersToWhatIsTheCallers(t *testing.T) {
	shared := append([]byte(nil), table...)
	p := sync.Pool{New: func() any { return &codec{table: shared, scratch: make([]byte, 37)} }}
	together(func(i int) {
		input, out := make([]byte, 64), new(bytes.Buffer)
		c := p.Get().(*codec)
		c.input, c.rest, c.out, c.w = input, input[:20][20:], out, out
		c.scratch[36], c.odd[2] = c.table[0], 1
		c.out.Write(c.scratch)
		p.Put(c)
		input[0], input[40] = shared[0], 1
		out.WriteByte(1)
	})
}

func TestNewMayGiveAllObjectsOneWriter(t *testing.T) {
	out, zeros := new(bytes.Buffer), make([]byte, 1024)
	p := sync.Pool{New: func() any { return &codec{out: out, table: zeros} }}
	for i := 0; i < 3; i++ {
		c := p.Get().(*codec)
		c.out.Write(c.table)
		p.Put(c)
	}
	if out.Len() != 3*len(zeros) {
		t.Error(out.Len())
	}
}

type counted struct {
	generation atomic.Int64
	state      int32
}

type guarded struct {
	mu         sync.Mutex
	generation int
}

func TestStaleHolders(t *testing.T) {
	var p sync.Pool
	c, g := new(counted), new(guarded)
	p.Put(c)
	p.Put(g)
	c.generation.Add(1)
	atomic.CompareAndSwapInt32(&c.state, 1, 2)
	g.mu.Lock()
	g.generation += int(atomic.LoadInt32(&c.state))
	g.mu.Unlock()
}

type session struct {
	generation int
	mu         sync.RWMutex
	shared     *sync.Mutex
	uses       int
}

func TestStaleHoldersLockWhileOthersPut(t *testing.T) {
	p := sync.Pool{New: func() any { return &session{shared: new(sync.Mutex)} }}
	var stale sync.WaitGroup
	together(func(int) {
		s := p.Get().(*session)
		s.mu.Lock()
		s.generation++
		s.mu.Unlock()
		stale.Add(1)
		go func() {
			defer stale.Done()
			s.mu.RLock()
			_ = fmt.Sprint(s.generation)
			s.mu.RUnlock()
		}()
		p.Put(s)
	})
	stale.Wait()

	s := p.Get().(*session)
	p.Put(s)
	s.shared.Lock()
	s.uses++
	s.shared.Unlock()
}

func TestAPutUnderTheObjectsLock(t *testing.T) {
	g := new(guarded)
	g.mu.Lock()
	defer g.mu.Unlock()
	new(sync.Pool).Put(g)
	g.generation++
}

func TestTheNextOwnerOverwritesTheMutex(t *testing.T) {
	p := sync.Pool{New: func() any { return new(session) }}
	together(func(int) {
		s := p.Get().(*session)
		*s = session{uses: 1}
		p.Put(s)
	})
}

func TestCostlyObjectsAreSoonReused(t *testing.T) {
	var p sync.Pool
	made := 0
	for i := 0; i < 400; i++ {
		w, _ := p.Get().(*gzip.Writer)
		if w == nil {
			made, w = made+1, gzip.NewWriter(nil)
		}
		w.Reset(io.Discard)
		w.Write(table)
		p.Put(w)
	}
	if made > 200 { // with -race a pool drops one Put in four
		t.Error("made", made)
	}
}

func TestTimersAndChannels(t *testing.T) {
	timers := sync.Pool{New: func() any { return time.NewTimer(time.Hour) }}
	channels := sync.Pool{New: func() any { return make(chan int, 1) }}
	together(func(i int) {
		timer, c := timers.Get().(*time.Timer), channels.Get().(chan int)
		timer.Reset(time.Microsecond)
		c <- i
		<-c
		timers.Put(timer)
		channels.Put(c)
	})
}

func TestNewMayHandOutWhatWasPut(t *testing.T) {
	only := new(codec)
	p := sync.Pool{New: func() any { return only }}
	for i := 0; i < 600; i++ {
		c := p.Get().(*codec)
		c.odd[0]++
		p.Put(c)
		if i%200 == 0 {
			runtime.GC()
		}
	}
}

func TestValuesAndNil(t *testing.T) {
	var p sync.Pool
	for _, v := range []any{nil, 1, 1, "a", "a", new(struct{}), new(struct{}), []int{}, []int{}, (*int)(nil), (*[]int)(nil), codec{}, struct{}{}, [1]*int{}} {
		p.Put(v)
	}
}

func TestAllocationsAndGoroutinesAreAsWithout(t *testing.T) {
	before := runtime.NumGoroutine()
	p := sync.Pool{New: func() any { return new(codec) }}
	if n := testing.AllocsPerRun(100, func() { p.Put(p.Get()) }); n != 0 {
		t.Error(n, "allocations")
	}
	_ = fmt.Sprint(before)
	if after := runtime.NumGoroutine(); after > before {
		t.Error(after, "goroutines")
	}
}

func TestObjectsAreReused(t *testing.T) {
	made := 0
	p := sync.Pool{New: func() any { made++; return new(counted) }}
	for i := 0; i < 10000; i++ {
		p.Put(p.Get())
	}
	if made > 6000 {
		t.Error("made", made)
	}
}
