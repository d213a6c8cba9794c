package ftlzerolog_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/contrib/ftlzerolog"
	"github.com/fastlocal-go/fastlocal/ftl"
)

func ExampleHook() {
	var requestID ftl.Local[string]
	logger := zerolog.New(os.Stdout).Hook(ftlzerolog.Hook(ftlslog.Attr("request", &requestID)))

	requestID.With("r-1", func() { logger.Info().Int("rows", 3).Msg("query") })
	logger.Info().Msg("idle")
	// Output:
	// {"level":"info","rows":3,"request":"r-1","message":"query"}
	// {"level":"info","message":"idle"}
}

var (
	id     = ftl.Local[string]{Inherit: true}
	withID = ftlzerolog.Hook(ftlslog.ContextAttr("id", &id))
)

func TestTheHookOnlyAddsTheFields(t *testing.T) {
	var outputs []string
	byHand := zerolog.HookFunc(func(e *zerolog.Event, _ zerolog.Level, _ string) { e.Str("id", "7") })
	for _, hook := range []zerolog.Hook{byHand, withID} {
		var out strings.Builder
		logger := zerolog.New(&out).Level(zerolog.InfoLevel).Sample(&zerolog.BasicSampler{N: 3}).Hook(hook).With().Caller().Logger()
		id.With("7", func() {
			for i := range 6 {
				logger.Debug().Msg("disabled")
				logger.Info().Int("i", i).Msg("sampled")
			}
		})
		require.Equal(t, 2, strings.Count(out.String(), "ftlzerolog_test.go"))
		outputs = append(outputs, out.String())
	}
	require.Equal(t, outputs[0], outputs[1])
}

func TestTheContextCounts(t *testing.T) {
	var out strings.Builder
	var ctx context.Context
	id.With("carried", func() { ctx = ftl.NewContext(t.Context(), ftl.CaptureBorrowed()) })
	logger := zerolog.New(&out).Hook(withID)
	bound := logger.With().Ctx(ctx).Logger()
	id.With("own", func() { logger.Log().Ctx(ctx).Send(); logger.Log().Send() })
	bound.Log().Send()
	logger.Log().Send()
	require.Equal(t, []string{`{"id":"carried"}`, `{"id":"own"}`, `{"id":"carried"}`, `{}`}, strings.Fields(out.String()))
}

func TestASharedLoggerKeepsNothing(t *testing.T) {
	var out strings.Builder
	var logger zerolog.Logger
	id.With("maker", func() { logger = zerolog.New(zerolog.SyncWriter(&out)).Hook(withID).With().Logger() })
	var wg sync.WaitGroup
	for _, name := range []string{"a", "b"} {
		wg.Go(func() { id.With(name, func() { logger.Log().Msg(name) }) })
	}
	wg.Wait()
	logger.Log().Send()
	require.ElementsMatch(t, []string{`{"id":"a","message":"a"}`, `{"id":"b","message":"b"}`, `{}`}, strings.Fields(out.String()))
}

type secret string

func (secret) LogValue() slog.Value { return slog.StringValue("hidden") }

func TestValues(t *testing.T) {
	var local ftl.Local[any]
	for want, value := range map[string]any{
		`"v":"a\",\"b\":\"\n"`:     "a\",\"b\":\"\n",
		`"v":-1`:                   -1,
		`"v":18446744073709551615`: ^uint64(0),
		`"v":1500`:                 1500 * time.Millisecond,
		`"v":"no luck"`:            errors.New("no luck"),
		`"v":["a"]`:                []string{"a"},
		`"v":null`:                 nil,
		`"v":"hidden"`:             secret("s"),
		`"v":{"s":"hidden","n":1}`: slog.GroupValue(slog.Any("s", secret("s")), slog.Attr{}, slog.Group("", "n", 1)),
		``:                         slog.GroupValue(),
	} {
		var out strings.Builder
		logger := zerolog.New(&out).Hook(ftlzerolog.Hook(ftlslog.Attr("v", &local)))
		local.With(value, func() { logger.Log().Send() })
		require.Equal(t, "{"+want+"}\n", out.String())
	}
}

func TestTheHookAllocatesNothing(t *testing.T) {
	logger := zerolog.New(io.Discard).Level(zerolog.InfoLevel).Hook(withID)
	id.With("7", func() {
		// The mean is rounded down, which hides the few events that sync.Pool drops under the race detector.
		require.Zero(t, testing.AllocsPerRun(1000, func() { logger.Debug().Msg("disabled"); logger.Info().Msg("written") }))
	})
}

func TestAZeroFieldPanicsAtOnce(t *testing.T) {
	require.PanicsWithValue(t, "ftlslog: Field was not made by Attr or ContextAttr", func() { ftlzerolog.Hook(ftlslog.Field{}) })
}
