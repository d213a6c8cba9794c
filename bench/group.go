package main

import (
	"slices"
	"sync"
	"sync/atomic"
)

// A group is one kind of work, done by several contenders in one process.
type group struct {
	section, name string
	slow          bool // left out of the quick run
	routinex      bool // needs the program that buildRoutinex makes

	// setUp returns the contenders, and what to do when they have finished, or nil.
	setUp   func() (contenders []contender, tearDown func())
	compare []comparison
}

// A contender is timed in turns if it has run, and otherwise measured once.
type contender struct {
	name        string
	run         func(n int)   // does the work n times
	least, most int           // optional: bounds on the operations in a turn
	made        func() uint64 // optional: objects that its pool has made so far
	between     func()        // optional: runs, untimed, before each turn
	long        bool          // a turn outlasts a slice by far, so there are fewer rounds

	weigh func() float64 // returns bytes; gets a process of its own
	once  func() float64 // like weigh, but returns nanoseconds
}

// A comparison is one row of the report.
type comparison struct {
	ours, peer string
	target     target
}

// A target bounds a comparison. The zero target only reports it.
type target struct {
	speed  float64 // at least this times the peer's speed
	time   float64 // at most this times the peer's time, or bytes
	margin float64 // at most this many bytes more than the peer
	nanos  float64 // at most this many nanoseconds
	made   float64 // at most this times the objects that the peer makes
}

func fixed(contenders ...contender) func() ([]contender, func()) {
	return func() ([]contender, func()) { return contenders, nil }
}

// against compares ours with each of the peers.
func against(ours string, t target, peers ...string) (list []comparison) {
	for _, peer := range peers {
		list = append(list, comparison{ours: ours, peer: peer, target: t})
	}
	return list
}

func groups() []group {
	return slices.Concat(poolGroups(), requestGroups(), streamGroups(), bufferGroups(), drainGroups(), localGroups(), optionGroups(),
		loggerGroups(), routineGroups(), jtoldsGroups(), goroutineGroups(), cleanerGroups(), memoryGroups())
}

// sink keeps results from being discarded.
var sink atomic.Int64

func keep(n int) { sink.Add(int64(n)) }

// onCores runs fn on k goroutines at once.
func onCores(k int, fn func()) {
	var wg sync.WaitGroup
	for range k {
		wg.Go(fn)
	}
	wg.Wait()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
