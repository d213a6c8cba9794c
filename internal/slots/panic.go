package slots

import (
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/watch"
)

// A PanicHandler is the user's receiver of panics in callbacks.
type PanicHandler interface{ HandlePanic(value any, stack []byte) }

var panicHandler atomic.Pointer[PanicHandler]

// SetPanicHandler installs h and returns the previous handler. Nil stands for the log.
func SetPanicHandler(h PanicHandler) PanicHandler {
	if previous := panicHandler.Swap(&h); previous != nil {
		return *previous
	}
	return nil
}

// Recover passes a panic to the handler. It must be deferred.
func Recover() {
	if value := recover(); value != nil {
		Report(value)
	}
}

// Report passes a panic's value, or an error that has no caller to go to, to the handler.
func Report(value any) { report(value, "") }

// report is Report for the callback of the variable with the given name, which may be empty.
func report(value any, name string) {
	Stats.Panics.Add(1)
	stack := debug.Stack()
	if h := panicHandler.Load(); h != nil && *h != nil {
		if name != "" {
			stack = fmt.Appendf(stack, "in the OnRemoval of the Local %q\n", name)
		}
		(*h).HandlePanic(value, stack)
		return
	}
	if finding, ok := value.(watch.Finding); ok {
		slog.Error("fastlocal: " + finding.Error())
		return
	}
	var local slog.Attr // left out while it is empty
	if name != "" {
		local = slog.String("local", name)
	}
	slog.Error("fastlocal: panic in a clean-up callback", local, "panic", value, "stack", string(stack))
}
