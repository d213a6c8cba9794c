package rt

import (
	"errors"
	"fmt"
	"iter"
	"unsafe"
)

const (
	wordSize = unsafe.Sizeof(uintptr(0))

	// searchLimit bounds the search for the id: past the id, and short of the
	// end of g, at both word sizes.
	searchLimit = 32 * wordSize

	// statusGap is how far before the id the status is expected.
	statusGap = 8

	// proofTries allows for a witness being caught in a passing status.
	proofTries = 3
)

// sabotage makes one step of a proof fail. Tests set it to "id", "status", "goid" or
// "labels" with the linker's -X flag.
var sabotage string

// Sabotaged reports whether a test wants the given step to fail.
func Sabotaged(step string) bool { return sabotage == step }

func init() { start() }

func start() {
	if HasG {
		for range proofTries {
			if l, err := prove(); err == nil {
				layout, fast = l, true
				return
			}
		}
	}
	checkGoid()
}

// A witness is a parked goroutine whose id is known from its stack header.
//
// Witnesses are coroutines, because a switch between coroutines is synchronous:
// when resume returns, the witness has parked or died. The proof therefore
// neither waits for the scheduler nor depends on the machine's load.
type witness struct {
	g      G
	id     uint64
	resume func() (struct{}, bool)
	stop   func()
}

// newWitness starts a witness that runs last when it is resumed, and ends.
func newWitness(last func()) *witness {
	w := new(witness)
	w.resume, w.stop = iter.Pull(func(yield func(struct{}) bool) {
		w.g, w.id = GetG(), headerID()
		if yield(struct{}{}) {
			last()
		}
	})
	w.resume()
	return w
}

// prove finds the id in g, and checks that the word expected to be the status
// follows a goroutine through parking, running and ending.
func prove() (gLayout, error) {
	var (
		l         gLayout
		running   uint32
		witnesses [3]*witness
	)
	for i := range witnesses {
		witnesses[i] = newWitness(func() { running = GetG().status(l) })
		defer witnesses[i].stop()
	}
	if sabotage == "id" {
		witnesses[0].id++
	}
	id, err := findID(witnesses[:])
	if err != nil {
		return l, err
	}
	l = gLayout{id: id, status: id - statusGap}
	if sabotage == "status" {
		l.status += 4
	}
	for _, w := range witnesses {
		parked := w.g.status(l)
		w.resume()
		if ended := w.g.status(l); parked != statusWaiting || running != statusRunning || ended != statusDead {
			return l, fmt.Errorf("status at offset %d reads %d parked, %d running and %d ended", l.status, parked, running, ended)
		}
	}
	return l, nil
}

// findID returns the one offset at which every witness's g holds its id.
func findID(witnesses []*witness) (uintptr, error) {
	var found []uintptr
search:
	for offset := uintptr(statusGap); offset < searchLimit; offset += wordSize {
		for _, w := range witnesses {
			if w.g.word(offset) != w.id {
				continue search
			}
		}
		found = append(found, offset)
	}
	if len(found) != 1 {
		return 0, errors.New("no single offset in g holds the goroutine id")
	}
	return found[0], nil
}
