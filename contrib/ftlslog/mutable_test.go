package ftlslog_test

import (
	"context"
	"fmt"
	"log/slog"
	"maps"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/ftl"
)

type tags map[string]string

// LogValue returns a copy, which the request cannot change.
func (t tags) LogValue() slog.Value { return slog.AnyValue(maps.Clone(map[string]string(t))) }

// A queue is a handler that leaves the formatting for later.
type queue struct {
	slog.Handler
	records chan slog.Record
}

func (queue) Enabled(context.Context, slog.Level) bool { return true }

func (q queue) Handle(_ context.Context, r slog.Record) error {
	q.records <- r.Clone()
	return nil
}

// A value that changes needs a LogValue method if the handler formats it later.
func Example_mutableValue() {
	var requestTags ftl.Local[tags]
	later := queue{slog.DiscardHandler, make(chan slog.Record, 1)}
	logger := slog.New(ftlslog.NewHandler(later, ftlslog.Attr("tags", &requestTags)))

	requestTags.With(tags{"step": "pay"}, func() {
		logger.Info("charging")
		requestTags.Get()["step"] = "ship"
	})

	for attr := range (<-later.records).Attrs {
		fmt.Println(attr)
	}
	// Output: tags=map[step:pay]
}
