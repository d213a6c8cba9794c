package main

import (
	"fmt"
	"sync"

	"github.com/fastlocal-go/fastlocal/drain"
)

// An emitterLoop serializes with a mutex, a flag and a list. It reuses its lists.
type emitterLoop struct {
	consume func(int)

	mu            sync.Mutex
	emitting      bool
	queued, spare []int
}

func (e *emitterLoop) emit(v int) {
	e.mu.Lock()
	if e.emitting {
		e.queued = append(e.queued, v)
		e.mu.Unlock()
		return
	}
	e.emitting = true
	e.mu.Unlock()
	e.consume(v)
	for {
		e.mu.Lock()
		batch := e.queued
		if len(batch) == 0 {
			e.emitting = false
			e.mu.Unlock()
			return
		}
		e.queued, e.spare = e.spare[:0], batch
		e.mu.Unlock()
		for _, v := range batch {
			e.consume(v)
		}
	}
}

// consumer returns a function that does the given number of dependent multiplications.
func consumer(work int) func(int) {
	state := &struct {
		_ [64]byte
		n int
		_ [64]byte
	}{}
	return func(v int) {
		for range work {
			v = v*v + 1
		}
		state.n += v
	}
}

func serializers(producers, work int) []contender {
	produce := func(emit func(int)) func(int) {
		return func(n int) {
			onCores(producers, func() {
				for i := range (n + producers - 1) / producers {
					emit(i)
				}
			})
		}
	}
	consume := consumer(work)
	var mu sync.Mutex
	loop := &emitterLoop{consume: consume}
	list := []contender{
		{name: "mutex", run: produce(func(v int) { mu.Lock(); consume(v); mu.Unlock() })},
		{name: "emitter loop", run: produce(loop.emit)},
		{name: "channel", run: func(n int) {
			values := make(chan int, 1024)
			var wg sync.WaitGroup
			wg.Go(func() {
				for v := range values {
					consume(v)
				}
			})
			produce(func(v int) { values <- v })(n)
			close(values)
			wg.Wait()
		}},
	}
	for form, name := range []string{drain.Blend: "Blend", drain.PerValue: "PerValue", drain.FastPath: "FastPath", drain.Batch: "Batch"} {
		list = append(list, contender{name: name, run: produce(drain.New(consume, drain.WithForm(drain.Form(form))).Emit)})
	}
	return list
}

// drainGroups has a row for each case that Blend loses, and for the wins that say something new.
func drainGroups() []group {
	emit := func(consumer string, producers int, compare ...comparison) group {
		work := map[string]int{"cheap": 0, "slow": 200}[consumer]
		return group{
			section: "Drain", name: fmt.Sprintf("Emit, %s consumer, producers: %d", consumer, producers),
			setUp:   func() ([]contender, func()) { return serializers(producers, work), nil },
			compare: compare,
		}
	}
	versus := func(peer string, t target) comparison { return comparison{ours: "Blend", peer: peer, target: t} }
	level, uncontended := target{speed: 1}, versus("mutex", target{time: 1.2})
	mutex, loop, channel := versus("mutex", target{}), versus("emitter loop", level), versus("channel", level)
	return []group{
		emit("cheap", 1, uncontended, versus("channel", target{speed: 3})),
		emit("cheap", 2, mutex, loop),
		emit("cheap", 8, mutex, loop, channel),
		emit("slow", 1, uncontended),
		emit("slow", 2, loop),
		emit("slow", 8, loop),
		emit("slow", 64, mutex, loop),
	}
}
