// Package ftlzap adds goroutine-local values to the lines of a zap logger.
//
//	logger, err := zap.NewProduction(ftlzap.Option(ftlslog.Attr("request", &requestID)))
//
// A core that encodes entries later, on another goroutine, reads a map, slice or pointer while
// the request may be changing it. Give such a value a LogValue method that returns a copy, as
// package [ftlslog] shows. That method runs during the logging call.
package ftlzap

import (
	"context"
	"log/slog"
	"slices"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
)

// Option makes a logger add the fields to each line. Sampling, levels, hooks and callers
// work as they did. Give it after any [zap.WrapCore] that adds a core, since it covers only
// the cores that the logger has by then.
//
// The values are those of the goroutine that logs. A zap entry has no context, so
// [ftlslog.ContextAttr] is the same as [ftlslog.Attr] here. Like any other field, they go
// inside a [zap.Namespace] that With has opened.
func Option(fields ...ftlslog.Field) zap.Option {
	fields = slices.Clone(fields)
	for range ftlslog.Attrs(context.Background(), fields...) { // a zero Field panics now, not at the first line
	}
	return zap.WrapCore(func(next zapcore.Core) zapcore.Core { return &core{next, fields} })
}

type core struct {
	zapcore.Core
	locals []ftlslog.Field
}

// Level is what [zapcore.LevelOf] looks for.
func (c *core) Level() zapcore.Level { return zapcore.LevelOf(c.Core) }

func (c *core) With(fields []zap.Field) zapcore.Core { return &core{c.Core.With(fields), c.locals} }

// Check lets the wrapped core choose who writes the entry, since that is where it samples and
// applies each branch's level. The choice is kept apart from ce, so that cores beside this
// one do not get the locals.
func (c *core) Check(entry zapcore.Entry, ce *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	chosen := c.Core.Check(entry, nil)
	if chosen == nil {
		return ce
	}
	l := &line{core: c, chosen: chosen}
	l.outer = ce.AddCore(chosen.Entry, l)
	return l.outer
}

// Write serves a core around this one that does not call Check.
func (c *core) Write(entry zapcore.Entry, fields []zap.Field) error {
	return c.Core.Write(entry, c.withLocals(fields))
}

// A line writes one entry to the cores that agreed to log it.
type line struct {
	*core
	chosen, outer *zapcore.CheckedEntry
}

func (l *line) Write(entry zapcore.Entry, fields []zap.Field) error {
	// The logger has added the caller, the stack and the place for errors since Check.
	l.chosen.Entry, l.chosen.ErrorOutput = entry, l.outer.ErrorOutput
	l.chosen.Write(l.withLocals(fields)...)
	return nil
}

// withLocals returns fields with the locals added, ahead of any namespace. It changes nothing
// of the caller's slice, and does not pool its own, which a core may keep.
func (c *core) withLocals(fields []zap.Field) []zap.Field {
	end := 0
	for end < len(fields) && fields[end].Type != zapcore.NamespaceType {
		end++
	}
	var all []zap.Field
	for attr := range ftlslog.Attrs(context.Background(), c.locals...) {
		if all == nil {
			all = append(make([]zap.Field, 0, len(fields)+len(c.locals)), fields[:end]...)
		}
		all = appendAttr(all, attr)
	}
	if all == nil {
		return fields
	}
	return append(all, fields[end:]...)
}

func appendAttr(fields []zap.Field, a slog.Attr) []zap.Field {
	switch a.Value.Kind() {
	case slog.KindString:
		return append(fields, zap.String(a.Key, a.Value.String()))
	case slog.KindInt64:
		return append(fields, zap.Int64(a.Key, a.Value.Int64()))
	case slog.KindUint64:
		return append(fields, zap.Uint64(a.Key, a.Value.Uint64()))
	case slog.KindLogValuer:
		return appendAttr(fields, slog.Attr{Key: a.Key, Value: a.Value.Resolve()})
	case slog.KindGroup:
		var members object
		for _, member := range a.Value.Group() {
			members = appendAttr(members, member)
		}
		if a.Key == "" || len(members) == 0 {
			return append(fields, members...)
		}
		return append(fields, zap.Object(a.Key, members))
	}
	if a.Equal(slog.Attr{}) {
		return fields
	}
	return append(fields, zap.Any(a.Key, a.Value.Any()))
}

type object []zap.Field

func (o object) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	for _, f := range o {
		f.AddTo(enc)
	}
	return nil
}
