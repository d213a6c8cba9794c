// Package trace records where something happened, for later reports.
package trace

import (
	"fmt"
	"runtime"
	"strings"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Stack is the innermost calls of a goroutine, enough to reach well into the user's
// own code. It is comparable, and the zero Stack is empty.
type Stack [20]uintptr

// Record fills the empty s with the caller's stack.
func (s *Stack) Record() { rt.Callers(s[:]) }

// String formats s as a traceback does, less the calls that did the recording.
func (s *Stack) String() string {
	pcs := s[:]
	for len(pcs) > 0 && pcs[len(pcs)-1] == 0 {
		pcs = pcs[:len(pcs)-1]
	}
	var b strings.Builder
	for frames, more := runtime.CallersFrames(pcs), len(pcs) > 0; more; {
		var f runtime.Frame
		if f, more = frames.Next(); b.Len() > 0 || !recording(f.Function) {
			fmt.Fprintf(&b, "%s\n\t%s:%d\n", f.Function, f.File, f.Line)
		}
	}
	return b.String()
}

func recording(function string) bool {
	const module = "github.com/fastlocal-go/fastlocal/"
	return strings.HasPrefix(function, module+"internal/") || strings.HasPrefix(function, module+"refbuf/leak.")
}
