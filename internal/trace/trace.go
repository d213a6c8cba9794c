// Package trace records where something happened, for later reports.
package trace

import (
	"fmt"
	"runtime"
	"strings"
)

// A Stack is the innermost calls of a goroutine. It is comparable, and the zero
// Stack is empty. Sixteen frames reach well into the caller's own code, and
// recording them costs time in proportion.
type Stack [16]uintptr

// Record fills s with the caller's stack, less the skip innermost calls.
func (s *Stack) Record(skip int) { clear(s[runtime.Callers(skip+2, s[:]):]) }

// String formats s as a traceback does.
func (s *Stack) String() string {
	pcs := s[:]
	for len(pcs) > 0 && pcs[len(pcs)-1] == 0 {
		pcs = pcs[:len(pcs)-1]
	}
	var b strings.Builder
	for frames, more := runtime.CallersFrames(pcs), len(pcs) > 0; more; {
		var f runtime.Frame
		f, more = frames.Next()
		fmt.Fprintf(&b, "%s\n\t%s:%d\n", f.Function, f.File, f.Line)
	}
	return b.String()
}
