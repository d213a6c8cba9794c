package idle

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// Evict calls onEvict, unless it is nil. A panic in it goes to the cleaner's panic handler.
func Evict[T any](onEvict func(T), v T) {
	if onEvict != nil {
		defer slots.Recover()
		onEvict(v)
	}
}

// evict disposes of an entry that is in no list. The caller holds no lock but expired.busy.
func (st *state[T]) evict(e entry[T]) {
	if e.record.Cancelled() {
		return
	}
	if onEvict := st.options.OnEvict; onEvict != nil {
		e.put.Acquire()
		e.record.Unmark()
		defer Evict(onEvict, e.value) // deferred, in case the handler panics
	}
	e.record.Drop()
}

func (st *state[T]) evictAll(entries []entry[T]) {
	if len(entries) == 0 {
		return
	}
	defer func() { st.evictAll(entries) }() // any left by a Goexit in a callback
	for len(entries) > 0 {
		e := take(&entries[0])
		entries = entries[1:]
		st.evict(e)
	}
}

// expired holds the entries that Age has taken, until a worker has evicted them.
type expired[T any] struct {
	mu      quiet.Mutex // comes before a shard's lock
	entries []entry[T]
	working bool // there is a worker, or one is about to start

	busy quiet.Mutex // held by the worker for each eviction; comes before mu

	// behind is set while there are more than maxExpired entries, and makes each Put yield. The
	// worker is one goroutine among all that put, and on a busy machine would never catch up.
	behind quiet.Bool
}

const maxExpired = 1024

// store sets the entries. The caller holds mu.
func (x *expired[T]) store(entries []entry[T]) {
	quiet.Store(&x.entries, entries)
	x.behind.Store(len(entries) > maxExpired)
}

// workers starts the goroutines that evict for Age, which must run no user's code.
var workers = slots.Relay[func()]{Run: func(work func()) {
	m := slots.Begin(nil)
	defer m.End()
	isWorker.Store(m.Lasting(), true, true)
	work()
}}

var isWorker slots.Var[bool]

func init() { isWorker.Bind(slots.Options[bool]{}) }

// evictLater leaves to the worker the entries that need one. The caller holds expired.mu.
func (st *state[T]) evictLater(entries []entry[T]) {
	x := &st.expired
	for _, e := range entries {
		if st.options.OnEvict != nil || e.record != nil {
			x.store(quiet.Append(x.entries, e))
		}
	}
	if len(x.entries) > 0 && !x.working {
		quiet.Store(&x.working, true)
		workers.Add(st.work)
	}
}

func (st *state[T]) work() {
	finished := false
	defer func() {
		if !finished { // a callback called Goexit
			workers.Add(st.work)
		}
	}()
	for st.evictNext() {
	}
	finished = true
}

func (st *state[T]) evictNext() bool {
	x := &st.expired
	x.busy.Lock()
	defer x.busy.Unlock()
	e, ok := x.next()
	if ok {
		defer rt.RaceRelease(&x.working)
		st.evict(e)
	}
	return ok
}

func (x *expired[T]) next() (e entry[T], ok bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	entries := x.entries
	if len(entries) == 0 {
		x.store(nil)
		quiet.Store(&x.working, false)
		return e, false
	}
	x.store(entries[1:])
	return take(&entries[0]), true
}

func (x *expired[T]) takeAll() []entry[T] {
	x.mu.Lock()
	defer x.mu.Unlock()
	all := x.entries
	x.store(nil)
	return all
}

// wait returns once the eviction that the worker is in has ended. A worker does not wait,
// since that may be its own, or one that is waiting for it.
func (x *expired[T]) wait() {
	if _, is := isWorker.Load(slots.Find().PeekLasting()); !is {
		x.busy.Lock()
		defer x.busy.Unlock()
		rt.RaceAcquire(&x.working)
	}
}
