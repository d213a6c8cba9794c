package ftlslog

import (
	"log/slog"
	"reflect"
	"runtime"
	"strings"
)

// isInitial reports whether h is slog's initial handler, which writes through package log.
func isInitial(h slog.Handler) bool { return reflect.TypeOf(h).String() == "*slog.defaultHandler" }

// refuseLoop panics if the caller is writing for the standard logger of package log, whose
// lock the initial handler would wait for. slog.SetDefault makes that loop, and log.SetOutput
// undoes it. Only the stack can tell, since log.Writer takes the same lock.
func refuseLoop() {
	var pcs [32]uintptr
	frames, writing := runtime.CallersFrames(pcs[:runtime.Callers(0, pcs[:])]), false
	for f, more := frames.Next(); more; f, more = frames.Next() {
		writing = f.Function == "log/slog.(*handlerWriter).Write" || writing && strings.HasPrefix(f.Function, "log.")
		if writing && !strings.Contains(f.Function, "(") { // the functions of log use the standard logger
			panic("ftlslog: the default logger wraps slog's initial handler, which writes to the default logger; " +
				"give NewHandler slog.NewTextHandler(os.Stderr, nil) instead of slog.Default().Handler()")
		}
	}
}
