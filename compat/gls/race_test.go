package gls_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/compat/gls"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestHidesNoRace(t *testing.T) {
	const other = 1 << 40
	for name, use := range map[string]func(){
		"Get":          func() { gls.Get(1) },
		"Set":          func() { gls.ResetGls(gls.GoID(), map[any]any{}); gls.Set(1, gls.GetGls(gls.GoID())[1]) },
		"WithGls":      func() { gls.WithGls(func() { gls.Set(1, 1) })() },
		"WithEmptyGls": gls.WithEmptyGls(func() { gls.Set(1, 1) }),
		"others' storage": func() {
			for id := range int64(100) {
				gls.IsGlsEnabled(other + id)
				gls.ResetGls(other+id, map[any]any{})
				gls.DeleteGls(other + id/2)
			}
		},
	} {
		t.Run(name, func(t *testing.T) { testutil.HidesNoRace(t, use) })
	}
}

func TestResetGlsComesBeforeTheUseOfItsMap(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		const id = 1 << 41
		testutil.InTurn(func() { gls.ResetGls(id, map[any]any{1: 1}) }, func() { gls.GetGls(id)[1] = 2 })
	}))
}
