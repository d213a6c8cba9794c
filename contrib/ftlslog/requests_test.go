package ftlslog_test

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

var (
	user, step = ftl.Local[string]{Inherit: true}, ftl.Local[string]{Inherit: true}

	attrs        = []ftlslog.Field{ftlslog.Attr("id", &id), ftlslog.Attr("user", &user), ftlslog.Attr("step", &step)}
	contextAttrs = []ftlslog.Field{ftlslog.ContextAttr("id", &id), ftlslog.ContextAttr("user", &user), ftlslog.ContextAttr("step", &step)}
	mixed        = []ftlslog.Field{contextAttrs[0], attrs[1], attrs[2]}
)

type values map[*ftl.Local[string]]string

func (vs values) set() {
	for l, v := range vs {
		l.Set(v)
	}
}

func record(ctx context.Context, fields ...ftlslog.Field) string {
	return fmt.Sprint(slices.Collect(ftlslog.Attrs(ctx, fields...)))
}

// carrying returns a context that was made by hand, in a scope that has run set.
func carrying(set func()) (ctx context.Context) {
	fthread.Run(func() { set(); ctx = ftl.NewContext(context.Background(), ftl.Capture()) })
	return ctx
}

func TestAContextMadeByHand(t *testing.T) {
	for name, c := range map[string]struct {
		carried, own               values
		attrs, contextAttrs, mixed string
	}{
		"a later value of the same request": {
			values{&id: "A"}, values{&id: "A", &user: "a"},
			"[id=A user=a]", "[id=A user=a]", "[id=A user=a]",
		},
		"a value that the same request has changed": {
			values{&id: "A", &step: "1"}, values{&id: "A", &user: "a", &step: "2"},
			"[id=A user=a step=2]", "[id=A step=1]", "[id=A user=a step=2]",
		},
		"each has a value that the other lacks": {
			values{&id: "A", &user: "a"}, values{&id: "A", &step: "1"},
			"[id=A user=a step=1]", "[id=A user=a step=1]", "[id=A user=a step=1]",
		},
		"another request, without a user": {
			values{&id: "B"}, values{&id: "A", &user: "a"},
			"[id=A user=a]", "[id=B]", "[id=B]",
		},
		"another request, with the only user": {
			values{&id: "B", &user: "b"}, values{&id: "A"},
			"[id=A]", "[id=B user=b]", "[id=B user=b]",
		},
		"another request of the same user": {
			values{&id: "B", &user: "a"}, values{&id: "A", &user: "a", &step: "1"},
			"[id=A user=a step=1]", "[id=B user=a]", "[id=B user=a]",
		},
		"another user, and no id to compare": {
			values{&user: "b", &step: "1"}, values{&id: "A", &user: "a"},
			"[id=A user=a]", "[user=b step=1]", "[id=A user=a]",
		},
		"nothing in common": {
			values{&id: "B"}, values{&user: "a"},
			"[id=B user=a]", "[id=B]", "[id=B]",
		},
	} {
		ctx := carrying(c.carried.set)
		fthread.Run(func() {
			c.own.set()
			got := []string{record(ctx, attrs...), record(ctx, contextAttrs...), record(ctx, mixed...)}
			require.Equal(t, []string{c.attrs, c.contextAttrs, c.mixed}, got, name)
		})
	}
}

func TestAHelperAddsToTheRequestOfItsContext(t *testing.T) {
	ctx := carrying(values{&id: "A"}.set)
	testutil.Do(func() {
		step.Set("1")
		require.Equal(t, "[id=A step=1]", record(ctx, mixed...), "outside a scope")
	})
	fthread.Run(func() {
		var attempt ftl.Local[int]
		attempt.Set(2)
		require.Equal(t, "[id=A attempt=2]", record(ctx, mixed[0], ftlslog.Attr("attempt", &attempt)), "not inheritable")
	})
}

func TestALastingLocalIsAlwaysLogged(t *testing.T) {
	worker := ftl.Local[int]{Lasting: true}
	ctx := carrying(values{&id: "B"}.set)
	fthread.Run(func() {
		worker.Set(3)
		defer worker.Remove()
		values{&id: "A", &user: "a"}.set()
		require.Equal(t, "[id=B worker=3]", record(ctx, mixed[0], mixed[1], ftlslog.Attr("worker", &worker)))
	})
}

// serve runs a request that sets values before Carry and after it, and then calls fn.
func serve(before, after values, fn func(context.Context)) {
	carry := ftlhttp.Carry(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { after.set(); fn(r.Context()) }))
	ftlhttp.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		before.set()
		carry.ServeHTTP(w, r)
	})).ServeHTTP(nil, httptest.NewRequest(http.MethodGet, "/", nil))
}

func TestCarryTellsRequestsApartWhateverTheirValues(t *testing.T) {
	serve(values{&id: "A", &step: "1"}, values{&user: "a", &step: "2"}, func(ctx context.Context) {
		require.Equal(t, "[id=A user=a step=2]", record(ctx, attrs...))
		require.Equal(t, "[id=A user=a step=1]", record(ctx, contextAttrs...))
	})

	var other, anonymous context.Context
	serve(values{&id: "same", &step: "1"}, nil, func(ctx context.Context) { other = ctx })
	serve(nil, nil, func(ctx context.Context) { anonymous = ctx })
	serve(values{&id: "same"}, values{&user: "a"}, func(context.Context) {
		require.Equal(t, "[id=same user=a]", record(other, attrs...))
		require.Equal(t, "[id=same step=1]", record(other, mixed...))
		require.Equal(t, "[id=same user=a]", record(anonymous, mixed...))
	})
}

func TestAGoroutineWithoutARequestHelpsThatOfItsContext(t *testing.T) {
	serve(values{&id: "A", &step: "1"}, nil, func(ctx context.Context) {
		testutil.Do(func() { // as under http.TimeoutHandler
			fthread.Run(func() {
				user.Set("a")
				require.Equal(t, "[id=A user=a step=1]", record(ctx, mixed...))
			})
			values{&user: "a", &step: "2"}.set()
			require.Equal(t, "[id=A user=a step=2]", record(ctx, attrs...))
			require.Equal(t, "[id=A user=a step=2]", record(ctx, mixed...))
			id.Set("a job")
			require.Equal(t, "[id=A step=1]", record(ctx, mixed...))
		})
	})
}

func TestARequestInsideAnother(t *testing.T) {
	var other, part context.Context
	serve(values{&id: "B"}, nil, func(ctx context.Context) { other = ctx })
	serve(values{&id: "A"}, nil, func(context.Context) {
		serve(values{&id: "part 1"}, nil, func(ctx context.Context) { part = ctx })
		serve(values{&id: "part 2", &user: "a"}, nil, func(context.Context) {
			require.Equal(t, "[id=part 1]", record(part, mixed...))
		})
		id.Remove()
		user.Set("a")
		ftlhttp.UpdateContext(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
			require.Equal(t, "[id=B]", record(other, mixed...))
		})).ServeHTTP(nil, new(http.Request).WithContext(other))
	})
}

func TestIDsOfAnyType(t *testing.T) {
	type info struct{ ID []string }
	same, bytes, opaque := func(v any) any { return v }, []byte("A"), map[string]*stock{"A": {}}
	for name, c := range map[string]struct {
		a, b  any
		clone func(any) any
	}{
		"an array":          {[2]byte{1}, [2]byte{2}, same},
		"nil":               {nil, "B", same},
		"a part of a slice": {bytes, bytes[:0], same},
		"an opaque pointer": {new(stock), new(stock), same},
		"an opaque map":     {opaque, map[string]*stock{"A": {}}, same},
		"a struct":          {info{[]string{"A"}}, info{[]string{"B"}}, same},
		"a cloned pointer":  {&info{[]string{"A"}}, &info{[]string{"B"}}, func(v any) any { return &info{slices.Clone(v.(*info).ID)} }},
		"a cloned map":      {map[int]any{1: "A"}, map[int]any{1: "B"}, func(v any) any { return maps.Clone(v.(map[int]any)) }},
	} {
		local := ftl.Local[any]{Inherit: true, Clone: c.clone}
		fields := []ftlslog.Field{ftlslog.ContextAttr("id", &local), attrs[1]}
		own, other := carrying(func() { local.Set(c.a) }), carrying(func() { local.Set(c.b) })
		fthread.Run(func() {
			local.Set(c.a)
			user.Set("a")
			require.Contains(t, record(own, fields...), "user=a", name)
			require.NotContains(t, record(other, fields...), "user=a", name)
		})
	}
}

func TestComparingReadsNothingThatALockGuards(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		local := ftl.Local[[]tally]{Inherit: true}
		a, b := tally{new(sync.Mutex), map[string]int{"k": 1}}, tally{new(sync.Mutex), map[string]int{"k": 1}}
		ctx := carrying(func() { local.Set([]tally{b}) })
		testutil.InTurn(func() { a.add("k"); b.add("k") }, func() {
			local.Set([]tally{a})
			_ = slices.Collect(ftlslog.Attrs(ctx, ftlslog.Attr("v", &local)))
		})
	}))
}
