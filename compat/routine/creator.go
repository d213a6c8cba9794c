package routine

import (
	"fmt"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"sync"

	"github.com/fastlocal-go/fastlocal/ftl"
)

// A creator is the go statement that started a goroutine. Tracebacks are the only place where
// the runtime shows it. The zero creator stands for none.
type creator struct {
	function string
	place    string  // file:line
	offset   uintptr // from the function's entry
}

// currentCreator spares a goroutine the traceback for all its errors but the first.
var currentCreator = ftl.Local[creator]{Init: readCreator, Lasting: true}

// readCreator parses these lines of the caller's traceback:
//
//	created by main.serve in goroutine 1
//		/src/main.go:12 +0x4f
func readCreator() creator {
	_, text, ok := strings.Cut(string(traceback()), "\ncreated by ")
	if !ok {
		return creator{}
	}
	function, text, _ := strings.Cut(text, "\n\t")
	function, _, _ = strings.Cut(function, " in goroutine ")
	place, _, _ := strings.Cut(text, "\n")
	var offset uint64
	if i := strings.LastIndex(place, " +0x"); i >= 0 {
		offset, _ = strconv.ParseUint(place[i+len(" +0x"):], 16, 32) // zero matches no statement
		place = place[:i]
	}
	return creator{strings.Clone(function), strings.Clone(place), uintptr(offset)}
}

// traceback is debug.Stack with a buffer that seldom has to grow, since each try prints all frames.
func traceback() []byte {
	for size := 8 << 10; ; size *= 4 {
		buf := make([]byte, size)
		if n := runtime.Stack(buf, false); n < size {
			return buf[:n]
		}
	}
}

// pcs has an entry for each go statement that has been searched for.
var pcs sync.Map // of creator to uintptr

// pc returns the return address of the go statement's call into the runtime, or zero.
func (c creator) pc() uintptr {
	if c == (creator{}) {
		return 0
	}
	pc, ok := pcs.Load(c)
	if !ok {
		pc, _ = pcs.LoadOrStore(c, c.search())
	}
	return pc.(uintptr)
}

// search goes through the program's functions from the last to the first, since the runtime
// finds none by name. The byte before a function's entry belongs to the previous function.
func (c creator) search() uintptr {
	last := reflect.ValueOf(readCreator).Pointer()
	for step := uintptr(1 << 20); step > 0; step /= 2 {
		for runtime.FuncForPC(last+step) != nil {
			last += step
		}
	}
	for f := runtime.FuncForPC(last); f != nil; f = runtime.FuncForPC(f.Entry() - 1) {
		// Elsewhere than at the entry, the name may be that of an inlined function.
		if f := runtime.FuncForPC(f.Entry()); f.Name() == c.function {
			// The instances of a generic function have one name.
			pc := f.Entry() + c.offset
			if file, line := f.FileLine(pc - 1); fmt.Sprint(file, ":", line) == c.place {
				return pc
			}
		}
	}
	return 0
}
