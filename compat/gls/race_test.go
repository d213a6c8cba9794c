package gls_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/compat/gls"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestGetHidesNoRace(t *testing.T) { testutil.HidesNoRace(t, func() { gls.Get(1) }) }

func TestResetGlsComesBeforeTheUseOfItsMap(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		const id = 1 << 41
		testutil.InTurn(func() { gls.ResetGls(id, map[any]any{1: 1}) }, func() { gls.GetGls(id)[1] = 2 })
	}))
}
