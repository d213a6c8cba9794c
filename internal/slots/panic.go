package slots

import (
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
func Report(value any) {
	Stats.Panics.Add(1)
	if h := panicHandler.Load(); h != nil && *h != nil {
		(*h).HandlePanic(value, debug.Stack())
		return
	}
	if finding, ok := value.(watch.Finding); ok {
		slog.Error("fastlocal: " + finding.Error())
		return
	}
	slog.Error("fastlocal: panic in a clean-up callback", "panic", value, "stack", string(debug.Stack()))
}
