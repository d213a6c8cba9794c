package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// faults are by the report that each must cause. Each has a file to itself, and is active
// only where the variable planted names it, so that one build serves for all.
var faults = map[string]struct{ file, good, bad, length string }{
	"saw another's value": {
		"slots/owner.go", "\t\tm.empty()\n\t\treturn m",
		"if planted != %q { m.empty() }\nreturn m", "20s",
	},
	"the cleaner fell behind": {
		"slots/orphan.go", "behind = n > backlog",
		"behind = n > backlog && planted != %q", "10s",
	},
	"has two owners": {
		"tiers/depot.go", "v, stack, ok, grow = take(&stack[top])",
		"if planted == %q { v = stack[top]; d.mu.Unlock(); return v, true, false }\nv, stack, ok, grow = take(&stack[top])", "20s",
	},
	"a callback ran twice": {
		"slots/release.go", "s.hooks().release(s)",
		"s.hooks().release(s); if planted == %q { s.hooks().release(s) }", "20s",
	},
	"the heap grew": { // found only at the end of a phase, so those are short
		"slots/scope.go", "func (m *Map) Run(fn func()) {",
		"var kept = make(chan []byte, 1e5)\nfunc (m *Map) Run(fn func()) {\nif planted == %q { select { case kept <- make([]byte, 16<<10): default: } }", "5s",
	},
}

// buildWithFaults plants the faults in the library's own source, through a build overlay.
func buildWithFaults(t *testing.T) (program string) {
	dir, replaced := t.TempDir(), make(map[string]string)
	write := func(name, content string) string {
		path := filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		return path
	}
	for report, f := range faults {
		original, err := filepath.Abs(filepath.Join("../../internal", f.file))
		require.NoError(t, err)
		source, err := os.ReadFile(original)
		require.NoError(t, err)
		require.Contains(t, string(source), f.good)

		pkg, name := filepath.Dir(f.file), filepath.Base(f.file)
		replaced[original] = write(pkg+"-"+name, strings.Replace(string(source), f.good, fmt.Sprintf(f.bad, report), 1))
		replaced[filepath.Join(filepath.Dir(original), "planted.go")] = write(pkg+"-planted.go",
			"package "+pkg+"\nimport \"os\"\nvar planted = os.Getenv(\"PLANTED\")")
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replaced})
	require.NoError(t, err)
	program = filepath.Join(dir, "soak.exe")
	out, err := testutil.Go(t, ".", nil, "build", "-overlay", write("overlay.json", string(overlay)), "-o", program, ".")
	require.NoError(t, err, out)
	return program
}

func TestTheSoakFindsPlantedFaults(t *testing.T) {
	program := buildWithFaults(t)
	for report, f := range faults {
		t.Run(report, func(t *testing.T) {
			soak := exec.CommandContext(t.Context(), program, "-for", f.length)
			soak.Env = append(os.Environ(), "PLANTED="+report)
			out, err := soak.CombinedOutput()
			require.Error(t, err)
			require.Regexp(t, "FAULT: .*"+report, string(out))
		})
	}
}
