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

// String formats s as a traceback does, starting at the user's call into the library.
func (s *Stack) String() string {
	pcs := s[:]
	for len(pcs) > 0 && pcs[len(pcs)-1] == 0 {
		pcs = pcs[:len(pcs)-1]
	}
	var b strings.Builder
	root, inside := moduleRoot(), true
	for frames, more := runtime.CallersFrames(pcs), len(pcs) > 0; more; {
		var f runtime.Frame
		f, more = frames.Next()
		if inside = inside && inLibrary(root, f.File); inside {
			b.Reset()
		}
		fmt.Fprintf(&b, "%s\n\t%s:%d\n", f.Function, f.File, f.Line)
	}
	return b.String()
}

// moduleRoot returns what the library's file names start with in a stack.
func moduleRoot() string {
	_, self, _, _ := runtime.Caller(0)
	return strings.TrimSuffix(self, "internal/trace/trace.go")
}

// inLibrary goes by the file, since an inlined function literal is named after its caller.
func inLibrary(root, file string) bool {
	file, ok := strings.CutPrefix(file, root)
	dir, _, _ := strings.Cut(file, "/")
	return ok && (dir == "internal" || dir == "recycler" || dir == "refbuf") && !strings.HasSuffix(file, "_test.go")
}
