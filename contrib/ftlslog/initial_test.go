package ftlslog_test

import (
	"log"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// wrapInitial wraps slog's initial handler, and collects what package log writes.
func wrapInitial(t *testing.T) (*slog.Logger, *strings.Builder) {
	initial, writer, flags, out := slog.Default(), log.Writer(), log.Flags(), new(strings.Builder)
	t.Cleanup(func() { slog.SetDefault(initial); log.SetOutput(writer); log.SetFlags(flags) })
	log.SetOutput(out)
	return slog.New(wrap(initial.Handler())), out
}

func TestTheInitialHandlerInsideTheDefaultPanics(t *testing.T) {
	logger, _ := wrapInitial(t)
	for _, logger := range []*slog.Logger{logger, logger.With("k", 1).WithGroup("g"), slog.New(foreign{logger.Handler()})} {
		slog.SetDefault(logger)
		require.Contains(t, testutil.Panic(func() { slog.Info("m") }), "give NewHandler slog.NewTextHandler")
		require.Contains(t, testutil.Panic(func() { log.Print("m") }), "give NewHandler slog.NewTextHandler")
	}
}

func TestTheInitialHandlerLogsWhereThereIsNoLoop(t *testing.T) {
	logger, out := wrapInitial(t)
	logs := func(why string) {
		out.Reset()
		id.With("7", func() { logger.Info("m"); slog.NewLogLogger(logger.Handler(), slog.LevelInfo).Print("m") })
		require.Equal(t, 2, strings.Count(out.String(), "INFO m id=7"), why)
	}
	logs("it is not the default")
	slog.SetDefault(slog.New(slog.NewTextHandler(out, nil)))
	logs("another is the default")
	slog.SetDefault(logger)
	log.SetOutput(out)
	logs("package log writes elsewhere again")
}
