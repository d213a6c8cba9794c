package ftlzap_test

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest"
	"go.uber.org/zap/zaptest/observer"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/contrib/ftlzap"
	"github.com/fastlocal-go/fastlocal/ftl"
)

func ExampleOption() {
	var requestID ftl.Local[string]
	logger := zap.NewExample(ftlzap.Option(ftlslog.Attr("request", &requestID)))

	requestID.With("r-1", func() { logger.Info("query", zap.Int("rows", 3)) })
	logger.Info("idle")
	// Output:
	// {"level":"info","msg":"query","rows":3,"request":"r-1"}
	// {"level":"info","msg":"idle"}
}

var (
	id     ftl.Local[string]
	withID = ftlzap.Option(ftlslog.Attr("id", &id))
)

func jsonCore(w io.Writer, level zapcore.Level) zapcore.Core {
	config := zap.NewProductionEncoderConfig()
	config.TimeKey = ""
	return zapcore.NewCore(zapcore.NewJSONEncoder(config), zapcore.AddSync(w), level)
}

func TestWrappingOnlyAddsTheFields(t *testing.T) {
	var outcomes []string
	for _, wrapped := range []bool{false, true} {
		var all, severe, failures zaptest.Buffer
		var events []string
		tee := zapcore.NewTee(jsonCore(&all, zap.DebugLevel-2), jsonCore(&severe, zap.ErrorLevel), jsonCore(new(zaptest.FailWriter), zap.PanicLevel))
		sampler := zapcore.NewSamplerWithOptions(tee, time.Hour, 2, 5, zapcore.SamplerHook(func(_ zapcore.Entry, d zapcore.SamplingDecision) {
			events = append(events, fmt.Sprint(d))
		}))
		hook := zap.Hooks(func(e zapcore.Entry) error { events = append(events, e.Message, e.Caller.String()); return nil })
		logger := zap.New(sampler, hook, zap.AddCaller(), zap.AddStacktrace(zap.ErrorLevel), zap.ErrorOutput(&failures), zap.WithClock(stopped{}))
		byHand := []zap.Field{zap.String("id", "7")}
		if wrapped {
			logger, byHand = logger.WithOptions(withID), nil
		}
		logger = logger.WithOptions(hook).Named("n").With(zap.Int("k", 1))
		id.With("7", func() {
			for range 10 {
				logger.Info("sampled", byHand...)
			}
			logger.Error("severe", byHand...)
			logger.Check(zap.DebugLevel, "checked").Write(byHand...)
			logger.Info("nested", append(byHand, zap.Namespace("in"), zap.Int("n", 2))...)
			require.Panics(t, func() { logger.Panic("panic", byHand...) })
		})
		require.NoError(t, logger.Sync())
		require.Len(t, all.Lines(), 7)
		require.Len(t, severe.Lines(), 2)
		require.Len(t, failures.Lines(), 1)
		outcomes = append(outcomes, fmt.Sprint(all.String(), severe.String(), failures.String(), events, zapcore.LevelOf(logger.Core())))
	}
	require.Equal(t, outcomes[0], outcomes[1])
}

type stopped struct{ zapcore.Clock }

func (stopped) Now() time.Time { return time.Unix(1, 0) }

func TestSyncReachesTheWriter(t *testing.T) {
	var out zaptest.Buffer
	out.SetError(io.ErrClosedPipe)
	require.ErrorIs(t, zap.New(jsonCore(&out, zap.InfoLevel), withID).Sync(), io.ErrClosedPipe)
}

func TestOnlyTheWrappedCoreGetsTheFields(t *testing.T) {
	var before, wrapped, after strings.Builder
	core := zap.New(jsonCore(&wrapped, zap.InfoLevel), withID).Core()
	id.With("7", func() {
		zap.New(zapcore.NewTee(jsonCore(&before, zap.InfoLevel), core, jsonCore(&after, zap.InfoLevel))).Info("m")
		require.NoError(t, core.Write(zapcore.Entry{Message: "m"}, nil))
	})
	require.Equal(t, strings.Repeat(`{"level":"info","msg":"m","id":"7"}`+"\n", 2), wrapped.String())
	require.Equal(t, strings.Repeat(`{"level":"info","msg":"m"}`+"\n", 2), before.String()+after.String())
}

func TestASharedLoggerKeepsNothing(t *testing.T) {
	core, seen := observer.New(zap.InfoLevel)
	var logger *zap.Logger
	id.With("maker", func() { logger = zap.New(core, withID).With(zap.Int("k", 1)) })
	shared := append(make([]zap.Field, 0, 4), zap.Int("n", 2))
	var wg sync.WaitGroup
	for _, name := range []string{"a", "b", "c"} {
		wg.Go(func() { id.With(name, func() { logger.Info(name, shared...); logger.Sugar().Infow(name, "n", 2) }) })
	}
	wg.Wait()
	require.Equal(t, 6, seen.Len())
	for _, line := range seen.TakeAll() {
		require.Equal(t, map[string]any{"k": int64(1), "n": int64(2), "id": line.Message}, line.ContextMap())
	}
	logger.Info("idle", shared...)
	require.NotContains(t, seen.All()[0].ContextMap(), "id")
	require.Zero(t, shared[:2][1])
}

func TestACoreMayKeepItsFields(t *testing.T) {
	core := &keeper{Core: jsonCore(io.Discard, zap.InfoLevel)}
	logger := zap.New(core, withID)
	id.With("a", func() { logger.Info("m") })
	id.With("b", func() { require.NoError(t, logger.Core().Write(zapcore.Entry{}, nil)) })
	id.With("c", func() { logger.Info("m") })
	require.Equal(t, [][]zap.Field{{zap.String("id", "a")}, {zap.String("id", "b")}, {zap.String("id", "c")}}, core.kept)
}

type keeper struct {
	zapcore.Core
	kept [][]zap.Field
}

func (k *keeper) Check(e zapcore.Entry, ce *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return ce.AddCore(e, k)
}

func (k *keeper) Write(_ zapcore.Entry, fields []zap.Field) error {
	k.kept = append(k.kept, fields)
	return nil
}

func TestLinesOfAnyLength(t *testing.T) {
	var got, want strings.Builder
	wrapped, plain := zap.New(jsonCore(&got, zap.InfoLevel), withID), zap.New(jsonCore(&want, zap.InfoLevel))
	var fields []zap.Field
	for i := range 20 {
		id.With("7", func() { wrapped.Info("m", fields...); wrapped.Check(zap.DebugLevel, "disabled").Write() })
		plain.Info("m", append(fields, zap.String("id", "7"))...)
		fields = append(fields, zap.Int("k", i))
	}
	require.Equal(t, want.String(), got.String())
}

type secret string

func (secret) LogValue() slog.Value { return slog.StringValue("hidden") }

func TestValues(t *testing.T) {
	var local ftl.Local[any]
	for want, value := range map[string]any{
		`,"v":"a\",\"b\":\"\n"`:     "a\",\"b\":\"\n",
		`,"v":-1`:                   -1,
		`,"v":18446744073709551615`: ^uint64(0),
		`,"v":1.5`:                  1500 * time.Millisecond,
		`,"v":"no luck"`:            errors.New("no luck"),
		`,"v":["a"]`:                []string{"a"},
		`,"v":null`:                 nil,
		`,"v":"hidden"`:             secret("s"),
		`,"v":{"s":"hidden","n":1}`: slog.GroupValue(slog.Any("s", secret("s")), slog.Attr{}, slog.Group("", "n", 1)),
		``:                          slog.GroupValue(),
	} {
		var out strings.Builder
		logger := zap.New(jsonCore(&out, zap.InfoLevel), ftlzap.Option(ftlslog.Attr("v", &local)))
		local.With(value, func() { logger.Info("m") })
		require.Equal(t, `{"level":"info","msg":"m"`+want+"}\n", out.String())
	}
}

type progress struct{ step string }

func (p *progress) LogValue() slog.Value { return slog.StringValue(p.step) }

func TestLogValueRunsBeforeACoreThatEncodesLater(t *testing.T) {
	var local ftl.Local[*progress]
	core, seen := observer.New(zap.InfoLevel)
	p := &progress{"first"}
	local.With(p, func() { zap.New(core, ftlzap.Option(ftlslog.Attr("step", &local))).Info("m") })
	p.step = "second"
	require.Equal(t, "first", seen.All()[0].ContextMap()["step"])
}

func TestADroppedLineAllocatesNothing(t *testing.T) {
	logger := zap.New(zapcore.NewSamplerWithOptions(jsonCore(io.Discard, zap.InfoLevel), time.Hour, 1, 0), withID)
	id.With("7", func() {
		require.Zero(t, testing.AllocsPerRun(100, func() { logger.Debug("disabled"); logger.Info("sampled") }))
	})
}

func TestAZeroFieldPanicsAtOnce(t *testing.T) {
	require.PanicsWithValue(t, "ftlslog: Field was not made by Attr or ContextAttr", func() { ftlzap.Option(ftlslog.Field{}) })
}
