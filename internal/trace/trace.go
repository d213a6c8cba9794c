// Package trace records where something happened, for later reports.
package trace

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Stack is the innermost calls of a goroutine, enough to reach well into the user's
// own code. It is comparable, and the zero Stack is empty.
type Stack [20]uintptr

// Record fills the empty s with the caller's stack.
func (s *Stack) Record() { rt.Callers(s[:]) }

// String formats s as a traceback does, starting at the user's call into the library.
// That goes by the file, since an inlined function literal is named after its caller.
func (s *Stack) String() (text string) {
	_, self, _, _ := runtime.Caller(0)
	root, inside := strings.TrimSuffix(self, "internal/trace/trace.go"), true
	pcs := slices.DeleteFunc(slices.Clone(s[:]), func(pc uintptr) bool { return pc == 0 })
	for frames, more := runtime.CallersFrames(pcs), len(pcs) > 0; more; {
		var f runtime.Frame
		f, more = frames.Next()
		file, ours := strings.CutPrefix(f.File, root)
		dir, _, _ := strings.Cut(file, "/")
		if inside = inside && ours && (dir == "internal" || dir == "recycler" || dir == "refbuf") && !strings.HasSuffix(file, "_test.go"); inside {
			text = ""
		}
		text += fmt.Sprintf("%s\n\t%s:%d\n", f.Function, f.File, f.Line)
	}
	return text
}
