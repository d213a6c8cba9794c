// Package ftlzap adds goroutine-local values to the lines of a zap logger.
//
//	logger, err := zap.NewProduction(ftlzap.Option(ftlslog.Attr("request", &requestID)))
//
// A core that encodes entries later, on another goroutine, reads a map, slice or pointer while
// the request may be changing it. Give such a value a LogValue method that returns a copy, as
// package [ftlslog] shows. That method runs during the logging call.
package ftlzap

import (
	"log/slog"
	"reflect"
	"slices"
	"sync"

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
	ftlslog.NewHandler(slog.DiscardHandler, fields...) // a zero Field panics now, not at the first line
	return zap.WrapCore(func(next zapcore.Core) zapcore.Core { return wrap(next, fields) })
}

type core struct {
	zapcore.Core
	locals []ftlslog.Field
	leaf   bool // Core is from zapcore.NewCore, and so only tests the level and keeps no fields
}

var leafType = reflect.TypeOf(zapcore.NewCore(nil, nil, nil))

func wrap(next zapcore.Core, locals []ftlslog.Field) *core {
	return &core{next, locals, reflect.TypeOf(next) == leafType}
}

// Level is what [zapcore.LevelOf] looks for.
func (c *core) Level() zapcore.Level { return zapcore.LevelOf(c.Core) }

func (c *core) With(fields []zap.Field) zapcore.Core { return wrap(c.Core.With(fields), c.locals) }

// Check lets the wrapped core choose who writes the entry, since that is where it samples and
// applies each branch's level. The choice is kept apart from ce, so that cores beside this
// one do not get the locals.
func (c *core) Check(entry zapcore.Entry, ce *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if c.leaf && c.Enabled(entry.Level) {
		return ce.AddCore(entry, c)
	}
	chosen := c.Core.Check(entry, nil)
	if chosen == nil {
		return ce
	}
	l := lines.Get().(*line)
	l.core, l.chosen = c, chosen
	l.outer = ce.AddCore(chosen.Entry, l)
	return l.outer
}

// Write serves a leaf, and a core around this one that does not call Check.
func (c *core) Write(entry zapcore.Entry, fields []zap.Field) error {
	if !c.leaf { // it may keep the slice, to encode it later
		return c.Core.Write(entry, c.withLocals(nil, fields))
	}
	room := scratch.Get().(*[maxScratch]zap.Field)
	all := c.withLocals(room[:0], fields)
	err := c.Core.Write(entry, all)
	clear(room[:min(len(all), maxScratch)])
	scratch.Put(room)
	return err
}

const maxScratch = 16 // fields; a longer line allocates

var scratch = sync.Pool{New: func() any { return new([maxScratch]zap.Field) }}

// A line writes one entry to the cores that agreed to log it.
type line struct {
	*core
	chosen, outer *zapcore.CheckedEntry
}

var lines = sync.Pool{New: func() any { return new(line) }}

func (l *line) Write(entry zapcore.Entry, fields []zap.Field) error {
	// The logger has added the caller, the stack and the place for errors since Check.
	l.chosen.Entry, l.chosen.ErrorOutput = entry, l.outer.ErrorOutput
	l.chosen.Write(l.withLocals(nil, fields)...)
	*l = line{}
	lines.Put(l)
	return nil
}

// withLocals returns fields with the locals added, ahead of any namespace. If there
// are locals, it builds the result in the empty slice all, if that has room.
func (c *core) withLocals(all, fields []zap.Field) []zap.Field {
	end := 0
	for end < len(fields) && fields[end].Type != zapcore.NamespaceType {
		end++
	}
	found := false
	for attr := range ftlslog.Attrs(nil, c.locals...) { //nolint:staticcheck // zap has no context
		if !found {
			if size := len(fields) + len(c.locals); cap(all) < size {
				all = make([]zap.Field, 0, size)
			}
			found, all = true, append(all, fields[:end]...)
		}
		all = appendAttr(all, attr)
	}
	if !found {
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
