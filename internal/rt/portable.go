package rt

import (
	"bytes"
	"runtime"
	"strings"

	"github.com/petermattis/goid"
)

// goidWorks is written by init, and read-only afterwards.
var goidWorks bool

// checkGoid compares package goid, which has its own copy of the layout of g,
// with the stack headers of two goroutines.
func checkGoid() {
	agrees := func() bool { return uint64(goid.Get()) == headerID() && sabotage != "goid" }
	other := make(chan bool)
	go func() { other <- agrees() }()
	goidWorks = <-other && agrees()
}

func portableID() uint64 {
	if goidWorks {
		return uint64(goid.Get())
	}
	return headerID()
}

// headerID reads the caller's id from its traceback.
func headerID() uint64 {
	var buf [40]byte
	header := buf[:runtime.Stack(buf[:], false)]
	id := parseHeader(header)
	if id == 0 {
		panic("fastlocal: no goroutine id in the stack header " + string(header))
	}
	return id
}

// parseHeader returns N for a line that begins "goroutine N", and otherwise 0.
func parseHeader(line []byte) uint64 {
	rest, ok := bytes.CutPrefix(line, []byte("goroutine "))
	if !ok {
		return 0
	}
	return leadingNumber(rest)
}

func leadingNumber(text []byte) (n uint64) {
	for _, c := range text {
		if c < '0' || c > '9' {
			break
		}
		n = n*10 + uint64(c-'0')
	}
	return n
}

// Census returns the ids of the goroutines that are alive, except perhaps
// those that are Unlisted. It stops the world.
func Census() map[uint64]bool {
	const typicalTraceback = 1 << 10
	buf := make([]byte, (runtime.NumGoroutine()+8)*typicalTraceback)
	n := runtime.Stack(buf, true)
	for n == len(buf) { // cut short
		buf = make([]byte, 4*len(buf))
		n = runtime.Stack(buf, true)
	}
	alive := make(map[uint64]bool)
	for line := range bytes.Lines(buf[:n]) {
		if id := parseHeader(line); id != 0 {
			alive[id] = true
		}
	}
	return alive
}

// Unlisted reports whether a Census may leave out the calling goroutine though
// it will run again. The runtime hides the goroutines that run cgo callbacks,
// finalizers and cleanups while they rest. None of them ever ends.
func Unlisted() bool {
	var first [32]uintptr
	pcs := first[:]
	n := runtime.Callers(1, pcs)
	for n == len(pcs) {
		pcs = make([]uintptr, 4*len(pcs))
		n = runtime.Callers(1, pcs)
	}
	for i := n - 1; i >= 0; i-- {
		switch name := runtime.FuncForPC(pcs[i] - 1).Name(); name {
		case "", "runtime.goexit": // a C frame, or the bottom of every stack
		case "runtime.main", "runtime.corostart", "runtime.handleAsyncEvent", "runtime.handleEvent":
			return false
		default:
			return strings.HasPrefix(name, "runtime.")
		}
	}
	return true
}
