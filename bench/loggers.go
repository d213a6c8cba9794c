package main

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"time"

	"github.com/rs/zerolog"
	"github.com/sirupsen/logrus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/contrib/ftllogrus"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/contrib/ftlzap"
	"github.com/fastlocal-go/fastlocal/contrib/ftlzerolog"
	"github.com/fastlocal-go/fastlocal/ftl"
)

// They are variables, so that a logger which boxes them must do so as it would a request's.
var loggedID, loggedUser = "4bf92f3577b34da6", "ada@example.com"

// A contextMaker calls fn with the context to log with.
type contextMaker func(fn func(context.Context))

func noContext(fn func(context.Context)) { fn(context.Background()) }

func newContext(fn func(context.Context)) {
	fn(ftl.NewContext(context.Background(), ftl.CaptureBorrowed()))
}

func carriedContext(fn func(context.Context)) {
	handler := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { fn(r.Context()) })
	ftlhttp.Middleware(ftlhttp.Carry(handler)).ServeHTTP(nil, new(http.Request))
}

// loggerGroups times a JSON line with a time, a level, a message, a number and two strings. We take
// the strings from locals, and the peer is the same logger with the strings passed by hand.
func loggerGroups() []group {
	const message, peer = "query finished", "fields by hand"
	id, user := &ftl.Local[string]{Inherit: true}, &ftl.Local[string]{Inherit: true}
	fields := []ftlslog.Field{ftlslog.ContextAttr("request", id), ftlslog.Attr("user", user)}

	inRequest := func(with contextMaker, line func(context.Context, int)) func(int) {
		return func(n int) {
			onFast(func() {
				id.Set(loggedID)
				user.Set(loggedUser)
				with(func(ctx context.Context) {
					for i := range n {
						line(ctx, i)
					}
				})
			})
		}
	}
	row := func(name, ours string, with contextMaker, withLocals, byHand func(context.Context, int)) group {
		return group{
			section: "Loggers", name: name,
			setUp: fixed(
				contender{name: ours, run: inRequest(with, withLocals)},
				contender{name: peer, run: inRequest(with, byHand)},
			),
			compare: against(ours, target{time: 1.3}, peer),
		}
	}

	plainSlog := slog.New(slog.NewJSONHandler(io.Discard, nil))
	ourSlog := slog.New(ftlslog.NewHandler(plainSlog.Handler(), fields...))
	slogLocals := func(ctx context.Context, i int) { ourSlog.LogAttrs(ctx, slog.LevelInfo, message, slog.Int("rows", i)) }
	slogByHand := func(ctx context.Context, i int) {
		plainSlog.LogAttrs(ctx, slog.LevelInfo, message, slog.Int("rows", i), slog.String("request", loggedID), slog.String("user", loggedUser))
	}

	zapRow := func(name string, plain *zap.Logger) group {
		ours := plain.WithOptions(ftlzap.Option(fields...))
		return row(name, "ftlzap", noContext,
			func(_ context.Context, i int) { ours.Info(message, zap.Int("rows", i)) },
			func(_ context.Context, i int) {
				plain.Info(message, zap.Int("rows", i), zap.String("request", loggedID), zap.String("user", loggedUser))
			})
	}
	zapCore := zapcore.NewCore(zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig()), zapcore.AddSync(io.Discard), zap.InfoLevel)
	sampler := zapcore.NewSamplerWithOptions(zapCore, time.Second, 1, 1) // drops nothing

	plainZerolog := zerolog.New(io.Discard).With().Timestamp().Logger()
	ourZerolog := plainZerolog.Hook(ftlzerolog.Hook(fields...))
	zerologLocals := func(ctx context.Context, i int) { ourZerolog.Info().Ctx(ctx).Int("rows", i).Msg(message) }
	zerologByHand := func(_ context.Context, i int) {
		plainZerolog.Info().Int("rows", i).Str("request", loggedID).Str("user", loggedUser).Msg(message)
	}

	plainLogrus, ourLogrus := logrus.New(), logrus.New()
	for _, l := range []*logrus.Logger{plainLogrus, ourLogrus} {
		l.SetOutput(io.Discard)
		l.SetFormatter(new(logrus.JSONFormatter))
	}
	ourLogrus.AddHook(ftllogrus.Hook(fields...))
	logrusLocals := func(_ context.Context, i int) { ourLogrus.WithFields(logrus.Fields{"rows": i}).Info(message) }
	logrusByHand := func(_ context.Context, i int) {
		plainLogrus.WithFields(logrus.Fields{"rows": i, "request": loggedID, "user": loggedUser}).Info(message)
	}

	return []group{
		row("A slog line with two locals", "ftlslog", noContext, slogLocals, slogByHand),
		row("A slog line with a context from Carry", "ftlslog", carriedContext, slogLocals, slogByHand),
		zapRow("A zap line with two locals", zap.New(zapCore)),
		zapRow("A zap line with a sampler too", zap.New(sampler)),
		zapRow("A zap line with a sampler and its caller, as in NewProduction", zap.New(sampler, zap.AddCaller())),
		row("A zerolog line with two locals", "ftlzerolog", noContext, zerologLocals, zerologByHand),
		row("A zerolog line with a context from Carry", "ftlzerolog", carriedContext, zerologLocals, zerologByHand),
		row("A zerolog line with a context from NewContext", "ftlzerolog", newContext, zerologLocals, zerologByHand),
		row("A logrus line with two locals", "ftllogrus", noContext, logrusLocals, logrusByHand),
	}
}
