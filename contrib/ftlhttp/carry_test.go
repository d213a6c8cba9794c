//go:build !wasm

package ftlhttp_test

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

type layer = func(http.Handler) http.Handler

// through serves one request, and returns the context that comes out of the layers.
func through(layers ...layer) (ctx context.Context) {
	h := handle(func(r *http.Request) { ctx = r.Context() })
	for _, l := range slices.Backward(layers) {
		h = l(h)
	}
	serve(ftlhttp.Middleware(h))
	return ctx
}

func do(fn func()) layer {
	return func(next http.Handler) http.Handler {
		return handle(func(r *http.Request) { fn(); next.ServeHTTP(nil, r) })
	}
}

// elsewhere changes goroutine, as http.TimeoutHandler does.
func elsewhere(next http.Handler) http.Handler {
	return handle(func(r *http.Request) { testutil.Do(func() { next.ServeHTTP(nil, r) }) })
}

func byHand(next http.Handler) http.Handler {
	return handle(func(r *http.Request) {
		next.ServeHTTP(nil, r.WithContext(ftl.NewContext(r.Context(), ftl.CaptureBorrowed())))
	})
}

func TestCarryKeepsWhatTheRequestHasNotRemoved(t *testing.T) {
	var id, name = ftl.Local[string]{Inherit: true}, ftl.Local[string]{Inherit: true}
	setID, setName := do(func() { id.Set("A") }), do(func() { name.Set("u") })
	carry, resume, scope := ftlhttp.Carry, ftlhttp.Resume, ftlhttp.Middleware
	for what, c := range map[string]struct {
		want   string
		layers []layer
	}{
		"on another goroutine":      {"Au", []layer{setID, carry, elsewhere, setName, carry}},
		"twice there":               {"Au", []layer{setID, carry, elsewhere, carry, setName, carry}},
		"in a new scope there":      {"Au", []layer{setID, carry, elsewhere, scope, setName, carry}},
		"after NewContext":          {"Au", []layer{setID, byHand, elsewhere, setName, carry}},
		"a later value wins":        {"B", []layer{setID, carry, elsewhere, do(func() { id.Set("B") }), carry}},
		"removed":                   {"u", []layer{setID, setName, carry, do(id.Remove), carry}},
		"removed in an inner scope": {"", []layer{setID, carry, scope, ftlhttp.UpdateContext, do(id.Remove), carry}},
		"all removed":               {"", []layer{setID, setName, carry, do(ftl.RemoveAll), carry, elsewhere, carry}},
		"removed after Resume":      {"u", []layer{setID, carry, elsewhere, setName, carry, elsewhere, resume, do(id.Remove), carry}},
		"removed after NewContext":  {"", []layer{setID, byHand, do(id.Remove), carry}},
		"removed there":             {"A", []layer{setID, carry, elsewhere, setName, carry, do(name.Remove), carry}},
	} {
		ctx := through(c.layers...)
		a, _ := id.LookupContext(ctx)
		b, _ := name.LookupContext(ctx)
		assert.Equal(t, c.want, a+b, what)
	}
}

func TestCarryTakesNothingFromAnotherRequest(t *testing.T) {
	other := through(do(func() { user.Set("other") }), ftlhttp.Carry)
	swap := func(next http.Handler) http.Handler {
		return handle(func(r *http.Request) { next.ServeHTTP(nil, r.WithContext(other)) })
	}
	_, mixed := user.LookupContext(through(ftlhttp.Carry, swap, ftlhttp.Carry))
	require.False(t, mixed)
}

func TestACarriedScopeHasCarrysContext(t *testing.T) {
	ctx := through(ftlhttp.Carry)
	ftl.FromContext(ctx).Run(func() { require.Same(t, ctx, ftlhttp.Context()) })
}

func TestCarryTakesACloneThatNeedsNoRelease(t *testing.T) {
	fields := ftl.Local[map[string]string]{Inherit: true, Clone: maps.Clone[map[string]string]}
	want := map[string]string{"id": "A"}
	ctx := through(do(func() { fields.Set(maps.Clone(want)) }), ftlhttp.Carry, do(func() {
		fields.Get()["late"] = "1"
		_, borrowed := fields.LookupSnapshot(ftl.CaptureBorrowed())
		assert.False(t, borrowed)
	}), elsewhere, ftlhttp.Carry, ftlhttp.Resume, do(func() {
		assert.Equal(t, want, fields.Get())
		fields.Get()["resumed"] = "1"
	}))
	got, _ := fields.LookupContext(ctx)
	require.Equal(t, want, got)
}
