package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

// All these tests use one overlay, since each different one compiles the standard library again.

const asCommand = "POOLCHECK_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

func command(t *testing.T, env []string, args ...string) *exec.Cmd {
	t.Helper()
	if testing.Short() || rt.Race {
		t.Skip("runs the go command, so once is enough")
	}
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Dir = "testdata/shop"
	cmd.Env = append(append(cmd.Environ(), asCommand+"=1", "GORACE=atexit_sleep_ms=0"), env...)
	return cmd
}

func poolcheck(t *testing.T, want int, env []string, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	cmd := command(t, env, args...)
	cmd.Stdout, cmd.Stderr = &out, &errs
	_ = cmd.Run() // the status tells
	require.Equal(t, want, cmd.ProcessState.ExitCode(), "%s\n%s", &out, &errs)
	return out.String(), errs.String()
}

// requirePlanted checks that the summary has exactly the findings that the comments in file name.
func requirePlanted(t *testing.T, file, summary string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", file))
	require.NoError(t, err)
	uses, puts := make(map[string]string), make(map[string]string)
	for i, line := range strings.Split(string(text), "\n") {
		place := fmt.Sprintf(`.* at:\n    \S*%s:%d in .*\n(    .*\n)*`, filepath.Base(file), i+1)
		if m := regexp.MustCompile(`// (\w+): (put|read|written|twice) ?(.*)`).FindStringSubmatch(line); m == nil {
			continue
		} else if m[2] == "put" {
			puts[m[1]] = place
		} else {
			uses[m[1]] = fmt.Sprintf(`(?m)^%s was .*%s.*\n%s`, regexp.QuoteMeta(m[3]), m[2], place)
		}
	}
	require.NotEmpty(t, uses)
	for name, use := range uses {
		require.Regexp(t, use+puts[name], summary, name)
	}
	require.Regexp(t, fmt.Sprintf(`poolcheck: %d findings? in \d+ Puts of \d+ types\n$`, len(uses)), summary)
	for finding := range strings.SplitSeq(strings.TrimSpace(summary), "\n\n") {
		require.Less(t, strings.Count(finding, "\n"), 12, finding)
	}
}

func TestPlantedBugsAreFoundOnceAndStopNoTest(t *testing.T) {
	stdout, stderr := poolcheck(t, 1, nil, "test", "./bugs", "-json", "-failfast", "-count", "2")
	requirePlanted(t, "shop/bugs/bugs_test.go", stderr)
	require.Contains(t, stderr, "-ignore='bugs.order'")

	require.Regexp(t, `in bugs.kind\n.*\n    \(also used at bugs_test.go:\d+\)\n`, stderr)
	require.Equal(t, 2, strings.Count(stdout, "--- PASS: TestTheLastTestStillRuns"))

	failed := failedTests(t, stdout)
	require.Len(t, failed, strings.Count(stderr, "If this is by design"))
	for test, output := range failed {
		require.Regexp(t, `^poolcheck \S+_at_bugs_test.go:\d+$`, test)
		require.Contains(t, stderr, output)
		require.Contains(t, output, "If this is by design")
	}
}

// failedTests returns the output of the tests that fail in a stream from -json, by package and name.
func failedTests(t *testing.T, stream string) map[string]string {
	t.Helper()
	outputs, failed := make(map[string]string), make(map[string]string)
	for line := range strings.Lines(stream) {
		var event struct{ Action, Package, Test, Output string }
		require.NoError(t, json.Unmarshal([]byte(line), &event))
		test := event.Package + " " + event.Test
		if outputs[test] += event.Output; event.Action == "fail" && event.Test != "" {
			failed[test] = outputs[test]
		}
	}
	return failed
}

func TestFastlocalsPoolsAndBuffersAreChecked(t *testing.T) {
	stdout, stderr := poolcheck(t, 1, nil, "test", "-C", "../swapped")
	require.Regexp(t, `^PASS\nok `, stdout)
	requirePlanted(t, "swapped/swapped_test.go", stderr)
}

func TestIgnoredTypesAreLeftOut(t *testing.T) {
	_, stderr := poolcheck(t, 1, []string{"FASTLOCAL_POOL_IGNORE= *bugs.line , bugs.image[uint8]"},
		"-ignore", "*bytes.Buffer, example.com/shop/bugs.order", "test", "./bugs", "-ignore=[]int,bugs.ticket bugs.contxt *[]byte,bugs.context")
	require.Regexp(t, `(?s)^\n\*bugs.encoder was read.*poolcheck: 1 finding in`, stderr)
	require.Equal(t, []string{"warning: bugs.contxt is"}, regexp.MustCompile(`warning: .* is`).FindAllString(stderr, -1))

	_, stderr = poolcheck(t, 1, nil, "test", "-C", "../swapped", "-ignore", "swapped.context, *[]byte, "+reflect.TypeFor[refbuf.Buf]().PkgPath()+".Buf")
	require.Regexp(t, `(?s)^\n\*bytes.Buffer was written.*\n\npoolcheck: 1 finding in`, stderr)
}

func TestACopyOfATestWithItsOwnEnvironment(t *testing.T) {
	_, stderr := poolcheck(t, 1, nil, "test", "./child", "-run=OwnEnvironment", "-ignore=child.ignored")
	requirePlanted(t, "shop/child/child_test.go", stderr)
	require.NotContains(t, stderr, "warning")
}

func TestCoverageOfAllPackages(t *testing.T) {
	stdout, _ := poolcheck(t, 0, nil, "test", "-coverpkg=all", "-run=TestValuesAndNil", "./clean", "./program")
	require.Contains(t, stdout, "coverage: ")
}

func TestCorrectCodePassesAndIsNeverCached(t *testing.T) {
	for range 2 {
		stdout, stderr := poolcheck(t, 0, nil, "test", "-x", "./clean")
		require.NotContains(t, stdout, "cached")
		require.Regexp(t, `\npoolcheck: no findings in \d{5} Puts of \d+ types\n$`, stderr)
		require.Regexp(t, `watched outside the standard library: .*\*clean.codec, .*\*gzip.Writer`, stderr)
		require.NotContains(t, stderr, "*fmt.pp")
	}
	stdout, stderr := poolcheck(t, 0, nil, "test", "-json", "-run=TestValuesAndNil", "./clean")
	require.Empty(t, stderr, "gotestsum would count it as an error")
	require.Contains(t, stdout, "no findings in")
	require.NotContains(t, stdout, `"fail"`)

	_, stderr = poolcheck(t, 0, nil, "test", "-x", "-run=None", "./clean")
	require.NotRegexp(t, `(?m)^\S*compile(\.exe)? `, stderr, "the build is cached")
}

func TestOrdinaryRacesAreCountedApart(t *testing.T) {
	stdout, stderr := poolcheck(t, 1, nil, "test", "-json", "./racy")
	require.Contains(t, strings.Join(slices.Collect(maps.Values(failedTests(t, stdout))), ""), "WARNING: DATA RACE")
	require.Contains(t, stdout, "FAIL: TestAnOrdinaryRace")
	require.Regexp(t, `(?s)WARNING: DATA RACE.*racy_test.go.*no findings in .*, and 1 ordinary data race\n$`, stderr)
}

func TestRunMergesAnOverlayAndLeavesTheProgramItsArguments(t *testing.T) {
	dir := t.TempDir()
	extra, own := filepath.Join(dir, "extra.go"), filepath.Join(dir, "my own.json")
	require.NoError(t, os.WriteFile(extra, []byte(`package main; func init() { greeting = "hi" }`), 0o600))
	require.NoError(t, os.WriteFile(own, fmt.Appendf(nil, `{"Replace": {"extra.go": %q}}`, extra), 0o600))

	stdout, stderr := poolcheck(t, 1, nil, "run", "-C", "program", "-overlay", own, ".", "read", "-ignore", "main.note")
	require.Equal(t, "hi [-ignore main.note]\n", stdout)
	require.Contains(t, stderr, "*main.note was read after its Put\n  read at:\n    main.go:24 in main.main\n")

	stdout, _ = poolcheck(t, 0, []string{"GOFLAGS=" + os.Getenv("GOFLAGS") + " '-overlay=" + own + "'"}, "run", "-C=program", ".", "nothing")
	require.Equal(t, "hi []\n", stdout)
}

func TestABuiltProgram(t *testing.T) {
	program := filepath.Join(t.TempDir(), "program.exe")
	poolcheck(t, 0, nil, "build", "-o", program, "./program")

	t.Run("reports by itself", func(t *testing.T) {
		for arg, want := range map[string]string{"read": `(?s)Read at.*main.go:24.*Put of \*main.note.*main.go:21`, "twice": `\*main.note was put twice`} {
			cmd := exec.Command(program, arg)
			cmd.Env = append(cmd.Environ(), "GORACE=atexit_sleep_ms=0")
			out, _ := cmd.CombinedOutput()
			require.Regexp(t, want, string(out))
			require.Equal(t, 66, cmd.ProcessState.ExitCode())
		}
	})
	t.Run("keeps its exit status", func(t *testing.T) {
		_, stderr := poolcheck(t, 7, nil, "exec", program, "exit")
		require.Regexp(t, `^poolcheck: no findings in \d+ Puts`, stderr)
	})
	t.Run("keeps nothing alive", func(t *testing.T) {
		stdout, _ := poolcheck(t, 0, nil, "exec", program, "heavy")
		require.Regexp(t, `\n\d MiB`, stdout)
	})
	t.Run("gets signals", func(t *testing.T) {
		if runtime.GOOS == "windows" {
			t.Skip("cannot send them")
		}
		var stderr bytes.Buffer
		cmd := command(t, nil, "exec", program, "wait")
		cmd.Stderr = &stderr
		stdout, err := cmd.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, cmd.Start())
		require.True(t, bufio.NewScanner(stdout).Scan())
		require.NoError(t, cmd.Process.Signal(syscall.SIGTERM))
		require.Error(t, cmd.Wait())
		require.Equal(t, 128+int(syscall.SIGTERM), cmd.ProcessState.ExitCode())
		require.Contains(t, stderr.String(), "no findings in at least")
	})
}

func TestItNeverPassesWithoutChecking(t *testing.T) {
	dir := t.TempDir()
	other, own := filepath.Join(dir, "pool.go"), filepath.Join(dir, "own.json")
	command(t, nil) // skips
	chain, err := findToolchain(".")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(other, []byte("package sync"), 0o600))
	require.NoError(t, os.WriteFile(own, fmt.Appendf(nil, `{"Replace": {%q: %q}}`, filepath.Join(chain.GOROOT, "src/sync/pool.go"), other), 0o600))

	for want, args := range map[string][]string{
		"is not as expected: sync/pool.go": {"test", "-overlay", own, "./clean"},
		"nothing was checked":              {"test", "./program"},
		"without -race":                    {"test", "-race=false", "./clean"},
		"reading -overlay":                 {"test", "-overlay=missing.json", "./clean"},
		"needs a value":                    {"test", "-ignore"},
		"cannot be measured":               {"test", "-coverpkg=os", "./clean"},
		"usage":                            {"vet"},
	} {
		_, stderr := poolcheck(t, 2, nil, args...)
		require.Contains(t, stderr, want)
	}
	_, stderr := poolcheck(t, 2, []string{"CGO_ENABLED=0", "GOOS=linux"}, "test", "./clean")
	require.Contains(t, stderr, "-race requires cgo")
}

func TestParse(t *testing.T) {
	r, err := parse(strings.Fields("test -run -ignore ./a --ignore a.T[int,b.U],*c.V -c -args -overlay x"))
	require.NoError(t, err)
	require.Equal(t, request{
		verb: "test", compiles: true, ignore: []string{"a.T[int,b.U]", "c.V"},
		rest: strings.Fields("-run -ignore ./a -c -args -overlay x"),
	}, r)
}
