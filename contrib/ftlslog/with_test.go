package ftlslog_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

var id = ftl.Local[string]{Inherit: true}

func wrap(h slog.Handler) slog.Handler { return ftlslog.NewHandler(h, ftlslog.Attr("id", &id)) }

type (
	account struct {
		Name   string
		Roles  []string
		Limits map[string]any
		notes
	}
	notes  struct{ Notes [1][]int }
	secret struct{ Text string }

	// foreign is a handler that ftlslog knows nothing about.
	foreign struct{ slog.Handler }
)

func (f foreign) WithAttrs(a []slog.Attr) slog.Handler { return foreign{f.Handler.WithAttrs(a)} }
func (f foreign) WithGroup(name string) slog.Handler   { return foreign{f.Handler.WithGroup(name)} }

var redact = &slog.HandlerOptions{ReplaceAttr: func(groups []string, a slog.Attr) slog.Attr {
	if _, ok := a.Value.Any().(*secret); ok {
		return slog.String(a.Key, "hidden in "+strings.Join(groups, "/"))
	}
	if a.Key == "password" {
		return slog.Attr{}
	}
	return a
}}

var handlers = map[string]func(io.Writer) slog.Handler{
	"JSON":              func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, nil) },
	"text":              func(w io.Writer) slog.Handler { return slog.NewTextHandler(w, nil) },
	"JSON, ReplaceAttr": func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, redact) },
	"text, ReplaceAttr": func(w io.Writer) slog.Handler { return slog.NewTextHandler(w, redact) },
	"foreign":           func(w io.Writer) slog.Handler { return foreign{slog.NewJSONHandler(w, redact)} },
	"multi":             func(w io.Writer) slog.Handler { return slog.NewMultiHandler(slog.NewJSONHandler(w, redact)) },
}

func TestWrappingOnlyAddsTheFields(t *testing.T) {
	for name, newHandler := range handlers {
		t.Run(name, func(t *testing.T) {
			line := func(wrap func(slog.Handler) slog.Handler) string {
				var out strings.Builder
				a, data := &account{"a <b>", []string{"r"}, map[string]any{"n": []int{1}}, notes{[1][]int{{1}}}}, []byte("abc")
				private := &struct{ n int }{1}
				logger := slog.New(wrap(newHandler(&out))).With("top", 1).WithGroup("g").With(
					"account", a, "bytes", data, "secret", &secret{"s"}, "error", errors.New("no luck"), "nil", nil, "none", (*account)(nil),
					"float", 1.5, "NaN", math.NaN(), "took", time.Second, "zone", time.UTC, "source", &slog.Source{File: "f"},
					"private", private, "nowhere", new(slog.Source), slog.Attr{}, slog.Group("in", "roles", a.Roles),
				).WithGroup("empty").WithGroup("h").With("x", 1).With("y", 2)
				a.Name, a.Roles[0], a.Limits["n"].([]int)[0], a.Notes[0][0], data[0] = "changed", "changed", 2, 2, 'X'
				private.n++
				r := slog.NewRecord(time.Time{}, slog.LevelInfo, "m", 0)
				r.Add("z", 3)
				require.NoError(t, logger.Handler().Handle(nil, r)) //nolint:staticcheck // slog's handlers take a nil context
				return out.String()
			}
			plain := line(func(h slog.Handler) slog.Handler { return h })
			require.Equal(t, plain, line(wrap))
			want := strings.TrimSuffix(plain, "\n") + " id=7\n"
			if plain[0] == '{' {
				want = strings.TrimSuffix(plain, "}\n") + `,"id":"7"}` + "\n"
			}
			id.With("7", func() { require.Equal(t, want, line(wrap)) })
		})
	}
}

// A login resolves to a group that redact empties.
type login struct{}

func (login) LogValue() slog.Value { return slog.GroupValue(slog.String("password", "x")) }

// slog's handlers do not close a group whose members they all drop.
func TestFieldsStayOutsideAnEmptiedGroup(t *testing.T) {
	var user ftl.Local[login]
	emptied := slog.Group("e", slog.Attr{})
	for what, log := range map[string]func(*slog.Logger){
		"WithGroup":            func(l *slog.Logger) { l.WithGroup("g").Info("m", "password", "x") },
		"two WithGroups":       func(l *slog.Logger) { l.WithGroup("g").With(slog.Attr{}).WithGroup("h").Info("m") },
		"the inner WithGroup":  func(l *slog.Logger) { l.WithGroup("g").With("k", 1).WithGroup("h").Info("m", "s", new(slog.Source)) },
		"a record's group":     func(l *slog.Logger) { l.Info("m", "k", 1, emptied, slog.Attr{}) },
		"a record's LogValuer": func(l *slog.Logger) { l.Info("m", "login", login{}) },
		"a group in WithGroup": func(l *slog.Logger) { l.WithGroup("g").Info("m", "k", 1, emptied) },
		"a group in With":      func(l *slog.Logger) { l.WithGroup("g").With(slog.Group("in", emptied)).Info("m", "k", 1) },
		"a field":              func(l *slog.Logger) { user.With(login{}, func() { l.Info("m") }) },
	} {
		for name, newHandler := range handlers {
			var out strings.Builder
			logger := slog.New(ftlslog.NewHandler(newHandler(&out), ftlslog.Attr("user", &user), ftlslog.Attr("id", &id)))
			id.With("7", func() { log(logger) })
			if line := out.String(); line[0] == '{' {
				var record map[string]any
				require.NoError(t, json.Unmarshal([]byte(line), &record), "%s, %s: %s", what, name, line)
				require.Equal(t, "7", record["id"], "%s, %s: %s", what, name, line)
			} else {
				require.Contains(t, strings.Fields(line), "id=7", "%s, %s", what, name)
			}
		}
	}
}

// The text handler gets the attributes at With, and ftlslog neither holds nor reads them.
func TestTheTextHandlerAloneReadsAttributes(t *testing.T) {
	var out strings.Builder
	s := &stock{map[int]int{1: 1}}
	logger := slog.New(wrap(handlers["text, ReplaceAttr"](&out))).WithGroup("g").With("stock", s)
	s.Counts[2] = 2
	id.With("7", func() { logger.Info("m") })
	require.Contains(t, out.String(), "g.stock=1 id=7")
}

type (
	valuer    struct{ calls *int }
	marshaler struct{ calls *int }
)

func (v valuer) LogValue() slog.Value            { *v.calls++; return slog.IntValue(*v.calls) }
func (m marshaler) MarshalText() ([]byte, error) { *m.calls++; return []byte("a b"), nil }

func TestWithEvaluatesOnce(t *testing.T) {
	for name, newHandler := range handlers {
		var resolved, marshalled int
		logger := slog.New(wrap(newHandler(io.Discard))).WithGroup("g").
			With(slog.Group("in", "v", valuer{&resolved}), "m", marshaler{&marshalled})
		logger.Info("m")
		id.With("7", func() { logger.Info("m"); logger.Info("m") })
		require.Equal(t, 1, resolved, name)
		if name == "JSON" || strings.HasPrefix(name, "text") {
			require.Equal(t, 1, marshalled, name)
		}
	}
}

func TestWrappingAllocatesNothing(t *testing.T) {
	if rt.Race {
		t.Skip("sync.Pool drops values under the race detector")
	}
	for _, name := range []string{"JSON", "text"} {
		allocs := func(h slog.Handler) (n float64) {
			top := slog.New(h)
			nested := top.WithGroup("g").With("account", &account{Name: "a"}, "f", 1.5, "d", time.Minute).WithGroup("h").With("n", 1)
			group := slog.Group("g", "k", 1)
			log := func() {
				top.Info("m", "k", 1)
				nested.Info("m", "k", 1)
				top.LogAttrs(t.Context(), slog.LevelInfo, "m", group)
			}
			id.With("request", func() { n = testutil.Allocs(t, log) })
			return n + testutil.Allocs(t, log)
		}
		require.Equal(t, allocs(handlers[name](io.Discard)), allocs(wrap(handlers[name](io.Discard))), name)
	}
}

func TestChangingAValueAfterWithIsNoRace(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		for _, newHandler := range handlers {
			a := &account{Roles: []string{"r"}}
			logger := slog.New(wrap(newHandler(io.Discard))).WithGroup("g").With("account", a)
			testutil.InTurn(func() { a.Name, a.Roles[0] = "b", "b" }, func() { id.With("7", func() { logger.Info("m") }) })
		}
	}))
}

func TestHidesNoRace(t *testing.T) {
	h := wrap(slog.DiscardHandler).WithGroup("g").WithAttrs([]slog.Attr{slog.Int("n", 1)})
	var ctx context.Context
	id.With("7", func() { ctx = ftl.NewContext(context.Background(), ftl.Capture()) })
	testutil.HidesNoRace(t, func() { _ = h.Handle(ctx, slog.Record{}) }) // discarding cannot fail
}

func TestTheContextStandsInForTheGoroutine(t *testing.T) {
	var out strings.Builder
	logger := slog.New(wrap(handlers["text"](&out)))
	id.With("carried", func() {
		ctx := ftl.NewContext(t.Context(), ftl.Capture())
		testutil.Do(func() {
			logger.InfoContext(ctx, "first")
			logger.Info("second")
			id.With("own", func() { logger.InfoContext(ctx, "third") })
		})
	})
	require.Regexp(t, "first id=carried\n.*second\n.*third id=own\n", out.String())
}

func TestContextAttrPrefersTheContext(t *testing.T) {
	var out strings.Builder
	logger := slog.New(ftlslog.NewHandler(handlers["text"](&out), ftlslog.ContextAttr("id", &id)))
	var ctx context.Context
	var snapshot ftl.Snapshot
	id.With("carried", func() { snapshot = ftl.Capture(); ctx = ftl.NewContext(t.Context(), snapshot) })
	logger.InfoContext(ctx, "context")
	logger.Info("neither")
	id.With("own", func() {
		logger.InfoContext(ctx, "both")
		logger.Info("goroutine")
		snapshot.Release()
		logger.InfoContext(ctx, "released")
	})
	require.Regexp(t, "context id=carried\n.*neither\n.*both id=carried\n.*goroutine id=own\n.*released id=own\n", out.String())
}

func TestContextAttrAllocatesNothing(t *testing.T) {
	h := ftlslog.NewHandler(slog.DiscardHandler, ftlslog.ContextAttr("id", &id))
	id.With("7", func() {
		ctx := ftl.NewContext(t.Context(), ftl.Capture())
		require.Zero(t, testutil.Allocs(t, func() { _ = h.Handle(ctx, slog.Record{}) })) // discarding cannot fail
	})
}

// A tally is passed by value, and only its methods may read the map.
type tally struct {
	mu     *sync.Mutex
	Counts map[string]int
}

func (c tally) add(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.Counts[key]++
}

func (c tally) MarshalText() ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return []byte(strconv.Itoa(len(c.Counts))), nil
}

func TestWithReadsNothingThatALockGuards(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		for _, newHandler := range handlers {
			c := tally{new(sync.Mutex), map[string]int{"a": 1}}
			logger := slog.New(wrap(newHandler(io.Discard))).WithGroup("g")
			testutil.InTurn(func() { c.add("a") }, func() { logger.With("c", c, "nested", []any{c}, "array", [1]tally{c}) })
		}
	}))
}
