package main

import (
	"io"
	"regexp"
	"testing"

	"github.com/rs/zerolog"
	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/fastlocal-go/fastlocal/contrib/ftllogrus"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/contrib/ftlzap"
	"github.com/fastlocal-go/fastlocal/contrib/ftlzerolog"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// loggers each make a logger, with the line of the guide's table, and return its way to log.
var loggers = map[string]func(io.Writer) func(){
	"zap": func(w io.Writer) func() {
		logger := zap.New(zapcore.NewCore(zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig()), zapcore.AddSync(w), zap.InfoLevel))
		logger = logger.WithOptions(ftlzap.Option(ftlslog.ContextAttr("request_id", &requestID)))
		return func() { logger.Info("hello") }
	},
	"zerolog": func(w io.Writer) func() {
		logger := zerolog.New(w)
		logger = logger.Hook(ftlzerolog.Hook(ftlslog.ContextAttr("request_id", &requestID)))
		return func() { logger.Info().Msg("hello") }
	},
	"logrus": func(w io.Writer) func() {
		logger := logrus.New()
		logger.Out, logger.Formatter = w, new(logrus.JSONFormatter)
		logger.AddHook(ftllogrus.Hook(ftlslog.ContextAttr("request_id", &requestID)))
		return func() { logger.Info("hello") }
	},
}

func TestTheGuidesLineForEachLogger(t *testing.T) {
	for name, setUp := range loggers {
		t.Run(name, func(t *testing.T) {
			row := regexp.MustCompile("(?m)^\\| " + name + " \\|.*`(logger.*)` \\|$").FindStringSubmatch(read(t, "../../docs/services.md"))
			require.NotNil(t, row)
			require.Contains(t, read(t, "loggers_test.go"), "\t"+row[1]+"\n")

			var out testutil.Log
			log := setUp(&out)
			asRequest("r-1", "", log)
			log()
			require.Regexp(t, `^\{.*"request_id":"r-1".*\n\{.*hello.*\n$`, out.String())
			require.NotRegexp(t, `\n.*request_id`, out.String())
		})
	}
}
