// Package ftllogrus adds goroutine-local values to the entries of a logrus logger.
//
//	logrus.AddHook(ftllogrus.Hook(ftlslog.Attr("request", &requestID)))
//
// A hook that formats entries later, on another goroutine, reads a map, slice or pointer while
// the request may be changing it. Give such a value a LogValue method that returns a copy, as
// package [ftlslog] shows. That method runs during the logging call.
package ftllogrus

import (
	"log/slog"
	"slices"

	"github.com/sirupsen/logrus"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
)

// Hook returns a hook that adds the fields to each entry, except under a key that the entry
// already has. Add it before the hooks that should see them.
//
// The values come from the goroutine that logs, and from the context given to
// [logrus.Entry.WithContext], as [ftlslog.Attrs] describes. [logrus.Logger.Writer] logs on
// a goroutine of its own, which has none.
func Hook(fields ...ftlslog.Field) logrus.Hook {
	ftlslog.NewHandler(slog.DiscardHandler, fields...) // a zero Field panics now, not at the first entry
	return &hook{slices.Clone(fields)}
}

type hook struct{ fields []ftlslog.Field }

func (*hook) Levels() []logrus.Level { return logrus.AllLevels }

// Fire changes e, which is a copy that logrus has made for this line alone.
func (h *hook) Fire(e *logrus.Entry) error {
	for attr := range ftlslog.Attrs(e.Context, h.fields...) {
		if e.Data == nil {
			e.Data = logrus.Fields{}
		}
		add(e.Data, attr)
	}
	return nil
}

func add(data logrus.Fields, a slog.Attr) {
	if _, taken := data[a.Key]; taken || a.Equal(slog.Attr{}) {
		return
	}
	v := a.Value.Resolve()
	if v.Kind() != slog.KindGroup {
		data[a.Key] = v.Any()
		return
	}
	members := data // a group without a key is inlined
	if a.Key != "" && len(v.Group()) > 0 {
		members = logrus.Fields{}
		data[a.Key] = members
	}
	for _, member := range v.Group() {
		add(members, member)
	}
}
