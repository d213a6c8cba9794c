package e2e_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

const module = "github.com/fastlocal-go/fastlocal"

func run(t *testing.T, env []string, args ...string) string {
	t.Helper()
	out, err := testutil.Go(t, ".", env, args...)
	require.NoError(t, err, out)
	return out
}

func TestADeadlockIsStillReported(t *testing.T) {
	out, err := testutil.Go(t, ".", nil, "run", "./deadlock")
	require.Error(t, err)
	require.Contains(t, out, "all goroutines are asleep")
}

func TestThePortablePathTakesOver(t *testing.T) {
	for _, step := range []string{"id", "status"} {
		require.Equal(t, "fast: false value: 2\n", run(t, nil, "run", "-ldflags=-X="+module+"/internal/rt.sabotage="+step, "./minimal"))
	}
}

func TestFtlNeedsLittle(t *testing.T) {
	require.Contains(t, run(t, []string{"CGO_ENABLED=0"}, "run", "./minimal"), "value: 2")
	packages := strings.Fields(run(t, nil, "list", "-deps", "./minimal"))
	require.NotContains(t, packages, "net/http")
	require.NotContains(t, packages, "runtime/cgo")

	// No package of the library needs another module than goid.
	modules := strings.Fields(run(t, nil, "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}",
		"./minimal", module+"/contrib/...", module+"/compat/..."))
	slices.Sort(modules)
	require.Equal(t, []string{module, "github.com/petermattis/goid"}, slices.Compact(modules))
}

// The fast paths are several times slower if the compiler inlines only a part.
func TestInlining(t *testing.T) {
	for program, want := range map[string][]string{
		"minimal":   {"Current", "getInSlow", "getSlow", "getg", "lookup", "setInSlow", "setSlow"},
		"recycling": {"Current", "acceptIn", "getInSlow", "getSlow", "getg", "putInSlow", "recycleSlow", "refuse"},
		"deadlock":  {"accept", "getSlow", "getg", "lookup", "putSlow", "setSlow"},
	} {
		listing := run(t, []string{"GOOS=linux", "GOARCH=amd64"}, "build", "-o", os.DevNull, "-gcflags=-S", "./"+program)
		body := regexp.MustCompile(`(?ms)^main\.main STEXT.*?^\S`).FindString(listing)
		var called []string
		for _, m := range regexp.MustCompile(`CALL\s+(?:`+module+`|main|sync)\S*?\.(\w+)(?:\[\S*\])?\(SB\)`).FindAllStringSubmatch(body, -1) {
			called = append(called, m[1])
		}
		slices.Sort(called)
		require.Equal(t, want, slices.Compact(called))
	}

	// The program instantiates the generic pools.
	listing := run(t, []string{"GOOS=linux", "GOARCH=amd64"}, "build", "-gcflags=-S", "./recycling",
		module+"/cleaner", module+"/compat/...", module+"/contrib/...", module+"/drain", module+"/ftl", module+"/fthread",
		module+"/internal/...", module+"/internalmap", module+"/recycler", module+"/refbuf/...")
	require.Contains(t, listing, "refbuf.newView STEXT")
	require.Empty(t, callersOfInline(listing))
}

// callersOfInline returns the functions in an assembly listing that call one of rt's Inline
// functions, or have inlined it but call its argument.
func callersOfInline(listing string) (callers []string) {
	const inline = module + "/internal/rt.Inline"
	var function string
	for line := range strings.Lines(listing) {
		if name, _, ok := strings.Cut(line, " STEXT"); ok {
			function = name
		} else if at, target, ok := strings.Cut(line, "\tCALL\t"); ok && !strings.HasPrefix(function, inline) &&
			(strings.HasPrefix(target, inline) || strings.Contains(at, "/rt/inline.go:")) {
			callers = append(callers, function)
		}
	}
	return callers
}

var block = regexp.MustCompile("(?ms)^```go\n(.*?)^```")

// A block of Go in the docs is a whole file, less perhaps its package clause.
func TestCodeInTheDocsCompiles(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	require.NoError(t, err)
	here, err := os.Getwd()
	require.NoError(t, err)

	dir, replace := t.TempDir(), map[string]string{}
	args := []string{"build", "-overlay", filepath.Join(dir, "overlay.json")}
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		for i, m := range block.FindAllStringSubmatch(string(text), -1) {
			name, code := fmt.Sprint(strings.TrimSuffix(filepath.Base(page), ".md"), i), m[1]
			if !strings.HasPrefix(code, "package ") {
				code = "package snippet\n" + code
			}
			file := filepath.Join(dir, name+".go")
			require.NoError(t, os.WriteFile(file, []byte(code), 0o600))
			replace[filepath.Join(here, name, "code.go")] = file
			args = append(args, "./"+name)
		}
	}
	require.Greater(t, len(replace), 5)
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(args[2], overlay, 0o600))
	run(t, nil, args...)
}
