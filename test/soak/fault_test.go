package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// Each fault is planted in the library's own source, through a build overlay.
func TestTheSoakFindsPlantedFaults(t *testing.T) {
	for report, c := range map[string]struct{ file, good, bad string }{
		"saw another's value":  {"slots/map.go", "\t\tm.reset()\n\t\treturn m", "\t\treturn m"},
		"has two owners":       {"tiers/depot.go", "stack[top].take(), stack[:top], true", "stack[top].peek(), stack, true"},
		"a callback ran twice": {"slots/release.go", "s.hooks().release(s)", "s.hooks().release(s); s.hooks().release(s)"},
		"the heap grew": {
			"slots/scope.go", "func (m *Map) Run(fn func()) {",
			"var kept = make(chan []byte, 1e5)\nfunc (m *Map) Run(fn func()) {\nselect { case kept <- make([]byte, 16<<10): default: }",
		},
	} {
		t.Run(report, func(t *testing.T) {
			original, err := filepath.Abs(filepath.Join("../../internal", c.file))
			require.NoError(t, err)
			source, err := os.ReadFile(original)
			require.NoError(t, err)
			require.Contains(t, string(source), c.good)

			faulty, overlay := filepath.Join(t.TempDir(), "faulty.go"), filepath.Join(t.TempDir(), "overlay.json")
			require.NoError(t, os.WriteFile(faulty, []byte(strings.Replace(string(source), c.good, c.bad, 1)), 0o600))
			require.NoError(t, os.WriteFile(overlay, fmt.Appendf(nil, `{"Replace": {%q: %q}}`, original, faulty), 0o600))
			out, err := testutil.Go(t, ".", nil, "run", "-overlay", overlay, ".", "-for", "20s")
			require.Error(t, err)
			require.Regexp(t, "FAULT: .*"+report, out)
		})
	}
}
