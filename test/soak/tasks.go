package main

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internalmap"
	"github.com/fastlocal-go/fastlocal/recycler"
)

var tasks = []func(*rand.Rand){
	churn, churn, scopes, wrappedOnce, indexed, shortLived, busyPools, handOver, evictions, pooledSlices,
	buffers, bursts, slowConsumer, frames, drains, closingDrain,
}

var tasksRun, made, released atomic.Int64

// A token is a value whose callback must run exactly once.
type token struct {
	goroutine uint64
	calls     atomic.Int32
}

func newToken() *token {
	made.Add(1)
	return &token{goroutine: rt.ID()}
}

func releaseToken(t *token) {
	if t.calls.Add(1) != 1 {
		fail("a callback ran twice")
	}
	released.Add(1)
}

var (
	marks     [6]ftl.Local[uint64]
	resource  = ftl.Local[*token]{Init: newToken, OnRemoval: releaseToken}
	inherited = ftl.Local[uint64]{Inherit: true}
)

// useLocals must run first in its goroutine or scope.
func useLocals(n int, withCallback bool) {
	id := rt.ID()
	for i := range n {
		if v, ok := marks[i].Swap(id); ok {
			fail("goroutine %d saw another's value, %d", id, v)
		}
	}
	runtime.Gosched()
	for i := range n {
		if v := marks[i].Get(); v != id {
			fail("goroutine %d saw another's value, %d", id, v)
		}
	}
	if withCallback && (resource.Get().goroutine != id || resource.Get().calls.Load() != 0) {
		fail("goroutine %d saw another's value, or a released one", id)
	}
}

var endings = []func(){func() {}, func() { panic("planned") }, runtime.Goexit}

func churn(random *rand.Rand) {
	n, withCallback, end := random.IntN(len(marks)+1), random.IntN(2) == 0, endings[random.IntN(len(endings))]
	done := make(chan struct{})
	body := func() {
		defer close(done)
		defer func() { _ = recover() }()
		useLocals(n, withCallback)
		end()
	}
	if random.IntN(2) == 0 {
		go body()
	} else {
		fthread.Go(body)
	}
	<-done
}

func scopes(random *rand.Rand) {
	want, end := random.Uint64(), endings[random.IntN(len(endings))]
	inherited.Set(want)
	inner := fthread.Wrap(func() {
		if got := inherited.Get(); got != want {
			fail("a scope saw another's value, %d", got)
		}
		useLocals(len(marks), true)
		end()
	})
	err := fthread.Start(func() { useLocals(2, true); fthread.Run(inner) }).Wait()
	if p, ok := errors.AsType[*fthread.PanicError](err); ok && p.Value != "planned" {
		fail("%v", err)
	}
}

// cloned gives each heir a token of its own.
var cloned = ftl.Local[*token]{Inherit: true, Clone: func(*token) *token { return newToken() }, OnRemoval: releaseToken}

// wrappedOnce leaves a task to another worker, or drops it. Its clone is released either way.
func wrappedOnce(random *rand.Rand) {
	var task func()
	fthread.Run(func() {
		parent := newToken()
		cloned.Set(parent)
		task = fthread.WrapOnce(func() {
			if own := cloned.Get(); own == parent || own.calls.Load() != 0 {
				fail("a task saw another's value, or a released one")
			}
		})
	})
	if random.IntN(4) > 0 {
		pass(task)
	}
}

var lastingIndex = internalmap.NewIndex()

func indexed(*rand.Rand) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		for _, i := range []internalmap.Index{lastingIndex, internalmap.NewIndex()} {
			before := internalmap.IsSet(i)
			internalmap.Set(i, done)
			if runtime.Gosched(); before || internalmap.Get(i) != done {
				fail("an index saw another's value")
			}
		}
	}()
	<-done
}

func shortLived(*rand.Rand) {
	fthread.Run(func() {
		for range 10 {
			l := &ftl.Local[*token]{OnRemoval: releaseToken}
			if l.Get() != nil {
				fail("a new Local saw another's value")
			}
			l.Set(newToken())
			p := &recycler.Pool{New: func() any { return new(object) }}
			p.Put(p.Get())
		}
	})
	t := newToken()
	cleaner.Register(new([32]byte), func() { releaseToken(t) })
}

// An object must have one owner at a time.
type object struct {
	owned  atomic.Bool
	handle *recycler.Handle[*object] // nil if it belongs to typed
}

var (
	typed    = recycler.Typed[*object]{New: func() *object { return new(object) }}
	recycled = recycler.Recycler[*object]{New: func(h *recycler.Handle[*object]) *object { return &object{handle: h} }}
	sources  = []func() *object{typed.Get, recycled.Get}
	handOff  = make(chan func(), 64)
)

func (o *object) claim() *object {
	if o.owned.Swap(true) {
		fail("an object has two owners")
	}
	return o
}

func (o *object) free() {
	if o.owned.Store(false); o.handle != nil {
		o.handle.Recycle()
	} else {
		typed.Put(o)
	}
}

func busyPools(random *rand.Rand) {
	get := sources[random.IntN(len(sources))]
	for range random.IntN(400) {
		a, b := get().claim(), get().claim()
		a.free()
		b.free()
	}
}

// pass leaves fn to another worker, and runs one that was left earlier.
func pass(fn func()) {
	for {
		select {
		case handOff <- fn:
			return
		default:
			takeOne()
		}
	}
}

func takeOne() bool {
	select {
	case fn := <-handOff:
		fn()
		return true
	default:
		return false
	}
}

func emptyHandOff() {
	for takeOne() {
	}
}

func handOver(random *rand.Rand) {
	for range 20 {
		pass(sources[random.IntN(len(sources))]().claim().free)
	}
}

var (
	consumer object
	queue    = drain.New(func(t *token) {
		consumer.claim()
		releaseToken(t)
		consumer.owned.Store(false)
	})
)

func drains(*rand.Rand) {
	for range 20 {
		queue.Emit(newToken())
	}
}
