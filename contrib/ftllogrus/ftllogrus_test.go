package ftllogrus_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/sirupsen/logrus"
	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftllogrus"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/ftl"
)

func ExampleHook() {
	var requestID ftl.Local[string]
	logger := logrus.New()
	logger.SetOutput(os.Stdout)
	logger.SetFormatter(&logrus.TextFormatter{DisableTimestamp: true})
	logger.AddHook(ftllogrus.Hook(ftlslog.Attr("request", &requestID)))

	requestID.With("r-1", func() { logger.WithField("rows", 3).Info("query") })
	logger.Info("idle")
	// Output:
	// level=info msg=query request=r-1 rows=3
	// level=info msg=idle
}

var id = ftl.Local[string]{Inherit: true}

// newLogger returns a logger with the field, and a later hook that keeps its entries.
func newLogger(out io.Writer, field ftlslog.Field) (*logrus.Logger, *test.Hook) {
	logger := logrus.New()
	logger.SetOutput(out)
	logger.SetFormatter(&logrus.JSONFormatter{DisableTimestamp: true})
	logger.AddHook(ftllogrus.Hook(field))
	return logger, test.NewLocal(logger)
}

func TestTheHookOnlyAddsTheFields(t *testing.T) {
	logger, seen := newLogger(io.Discard, ftlslog.Attr("id", &id))
	logger.SetReportCaller(true)
	id.With("7", func() {
		logger.Debug("disabled")
		logger.WithField("id", "by hand").Info("m")
		(&logrus.Entry{Logger: logger}).Warn("m")
	})
	entries := seen.AllEntries()
	require.Len(t, entries, 2)
	for i, want := range []string{"by hand", "7"} {
		require.Equal(t, logrus.Fields{"id": want}, entries[i].Data)
		require.Contains(t, entries[i].Caller.File, "ftllogrus_test.go")
	}
}

func TestTheContextCounts(t *testing.T) {
	logger, seen := newLogger(io.Discard, ftlslog.ContextAttr("id", &id))
	var ctx context.Context
	id.With("carried", func() { ctx = ftl.NewContext(t.Context(), ftl.CaptureBorrowed()) })
	id.With("own", func() { logger.WithContext(ctx).Info("m") })
	require.Equal(t, logrus.Fields{"id": "carried"}, seen.LastEntry().Data)
}

func TestASharedEntryKeepsNothing(t *testing.T) {
	logger, seen := newLogger(io.Discard, ftlslog.Attr("id", &id))
	shared := logger.WithField("k", 1)
	var wg sync.WaitGroup
	for _, name := range []string{"a", "b", "c"} {
		wg.Go(func() { id.With(name, func() { shared.Info(name); logger.Info(name) }) })
	}
	wg.Wait()
	require.Len(t, seen.AllEntries(), 6)
	for _, e := range seen.AllEntries() {
		require.Equal(t, e.Message, e.Data["id"])
	}
	require.Equal(t, logrus.Fields{"k": 1}, shared.Data)
	logger.Info("idle")
	require.Empty(t, seen.LastEntry().Data)
}

type secret string

func (secret) LogValue() slog.Value { return slog.StringValue("hidden") }

func TestValues(t *testing.T) {
	var local ftl.Local[any]
	for want, value := range map[string]any{
		`,"v":"a\",\"b\":\"\n"`:     "a\",\"b\":\"\n",
		`,"v":-1`:                   -1,
		`,"v":"no luck"`:            errors.New("no luck"),
		`,"v":["a"]`:                []string{"a"},
		`,"v":null`:                 nil,
		`,"v":"hidden"`:             secret("s"),
		`,"v":{"n":1,"s":"hidden"}`: slog.GroupValue(slog.Any("s", secret("s")), slog.Attr{}, slog.Group("", "n", 1)),
		``:                          slog.GroupValue(),
	} {
		var out strings.Builder
		logger, _ := newLogger(&out, ftlslog.Attr("v", &local))
		local.With(value, func() { logger.Info("m") })
		require.Equal(t, `{"level":"info","msg":"m"`+want+"}\n", out.String())
	}
}

type progress struct{ step string }

func (p *progress) LogValue() slog.Value { return slog.StringValue(p.step) }

func TestLogValueRunsBeforeAHookThatFormatsLater(t *testing.T) {
	var local ftl.Local[*progress]
	logger, seen := newLogger(io.Discard, ftlslog.Attr("step", &local))
	p := &progress{"first"}
	local.With(p, func() { logger.Info("m") })
	p.step = "second"
	require.Equal(t, "first", seen.LastEntry().Data["step"])
}

func TestADisabledLineAllocatesNothing(t *testing.T) {
	logger, _ := newLogger(io.Discard, ftlslog.Attr("id", &id))
	id.With("7", func() { require.Zero(t, testing.AllocsPerRun(100, func() { logger.Debug("m") })) })
}

func TestAZeroFieldPanicsAtOnce(t *testing.T) {
	require.PanicsWithValue(t, "ftlslog: Field was not made by Attr or ContextAttr", func() { ftllogrus.Hook(ftlslog.Field{}) })
}
