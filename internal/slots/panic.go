package slots

import (
	"log/slog"
	"runtime/debug"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// A PanicHandler is the user's receiver of panics in callbacks.
type PanicHandler interface{ HandlePanic(value any, stack []byte) }

type installedHandler struct {
	handler PanicHandler
	set     quiet.Edge // to each call of the handler
}

var panicHandler quiet.Pointer[installedHandler]

// SetPanicHandler installs h and returns the previous handler. Nil stands for the log.
func SetPanicHandler(h PanicHandler) PanicHandler {
	next := quiet.New(installedHandler{handler: h})
	next.set.Release()
	if previous := panicHandler.Swap(next); previous != nil {
		return previous.handler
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
	stats.panics.Add(1)
	if h := panicHandler.Load(); h != nil && h.handler != nil {
		h.set.Acquire()
		h.handler.HandlePanic(value, debug.Stack())
		return
	}
	slog.Error("fastlocal: panic in a clean-up callback", "panic", value, "stack", string(debug.Stack()))
}
