package ftlslog_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"os"
	"testing"
	"testing/slogtest"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestHandler(t *testing.T) {
	var id ftl.Local[int]
	unset := ftl.Local[int]{Init: func() int { return 1 }}
	var out bytes.Buffer
	slogtest.Run(t, func(*testing.T) slog.Handler {
		out.Reset()
		id.Set(7)
		return ftlslog.NewHandler(slog.NewJSONHandler(&out, nil), ftlslog.Attr("id", &id), ftlslog.Attr("unset", &unset))
	}, func(t *testing.T) (record map[string]any) {
		require.NoError(t, json.Unmarshal(out.Bytes(), &record))
		require.EqualValues(t, 7, record["id"])
		require.NotContains(t, record, "unset")
		return record
	})
}

func TestMisuse(t *testing.T) {
	require.Contains(t, testutil.Panic(func() { ftlslog.Attr[int]("id", nil) }), "nil Local for id")
	require.Contains(t, testutil.Panic(func() { ftlslog.NewHandler(nil) }), "nil handler")
	require.Contains(t, testutil.Panic(func() { ftlslog.NewHandler(slog.DiscardHandler, ftlslog.Field{}) }), "not made by Attr")
}

func ExampleNewHandler() {
	noTime := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	var requestID ftl.Local[string]
	text := slog.NewTextHandler(os.Stdout, &slog.HandlerOptions{ReplaceAttr: noTime})
	logger := slog.New(ftlslog.NewHandler(text, ftlslog.Attr("request", &requestID)))

	requestID.With("r-1", func() { logger.WithGroup("db").Info("query", "rows", 3) })
	// Output: level=INFO msg=query db.rows=3 request=r-1
}
