package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/sample"
)

// TestMain lets the test binary stand in for the command.
func TestMain(m *testing.M) {
	if os.Getenv("POOLVET_TEST_MAIN") != "" {
		main()
	}
	os.Exit(m.Run())
}

// run runs "go" or "poolvet", and returns its output and whether it succeeded.
func run(t *testing.T, dir, name string, args ...string) (string, bool) {
	t.Helper()
	if name == "poolvet" {
		name = self(t)
	}
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "POOLVET_TEST_MAIN=1")
	out, err := cmd.CombinedOutput()
	if exit := new(exec.ExitError); err != nil && !errors.As(err, &exit) {
		t.Fatal(err)
	}
	return string(out), err == nil
}

func succeed(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	out, ok := run(t, dir, name, args...)
	if !ok {
		t.Fatalf("%s %v failed:\n%s", name, args, out)
	}
	return out
}

func self(t *testing.T) string {
	t.Helper()
	path, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAloneAndUnderGoVetItFollowsOtherPackages(t *testing.T) {
	dir := sample.Module(t, "testdata")
	for _, command := range [][]string{{"poolvet"}, {"go", "vet", "-vettool=" + self(t)}} {
		out, ok := run(t, dir, command[0], append(command[1:], "./user")...)
		if ok || strings.Count(out, "user.go:") != 2 || !strings.Contains(out, "user.go:8:2: pooled memory is returned, but defer v.Free() at user.go:7") {
			t.Errorf("%v: succeeded: %v, with:\n%s", command, ok, out)
		}
		succeed(t, dir, command[0], append(command[1:], "./helper")...) // it has a go statement
		out, ok = run(t, dir, command[0], append(command[1:], "-gostmt", "./helper")...)
		if ok || !strings.Contains(out, "start it with fthread.Go") {
			t.Errorf("%v -gostmt: succeeded: %v, with:\n%s", command, ok, out)
		}
	}
}

// With -pooluse the standard driver runs the same check.
func TestBothDriversPrintTheSame(t *testing.T) {
	dir := sample.Module(t, "")
	const fault = "package p\nimport \"sync\"\nfunc %s(p *sync.Pool, n *int) { p.Put(n); *n = 1 }\n"
	sample.Write(t, dir, "p.go", fmt.Sprintf(fault, "f"))
	sample.Write(t, dir, "p_test.go", fmt.Sprintf(fault, "g"))
	for flag, reports := range map[string]int{"-test=false": 1, "-test": 2, "-json": 3} {
		got, ok := run(t, dir, "poolvet", flag, ".")
		want, wantOK := run(t, dir, "poolvet", flag, "-pooluse", ".")
		if got != want || ok != wantOK || strings.Count(got, "is used after") != reports {
			t.Errorf("%s: succeeded: %v, with:\n%swant %v, with %d reports:\n%s", flag, ok, got, wantOK, reports, want)
		}
	}
}

func TestCodeThatDoesNotCompileIsAnError(t *testing.T) {
	dir := sample.Module(t, "")
	for code, want := range map[string]string{"var _ = x": "p.go:2:9: undefined: x", "func {": "p.go:2:6: expected", `import "sample/none"`: "sample/none"} {
		sample.Write(t, dir, "p.go", "package p\n"+code)
		if out, ok := run(t, dir, "poolvet", "-json", "."); ok || !strings.Contains(out, want) {
			t.Errorf("%s: succeeded: %v, with:\n%s", code, ok, out)
		}
	}
}

func TestTheManualShowsWhatItPrints(t *testing.T) {
	dir, manual := sample.Module(t, ""), sample.Read(t, "../../docs", "poolvet.md")
	blocks := regexp.MustCompile("(?s)```(?:go|text)\n(.*?)```").FindAllStringSubmatch(manual, 3)
	sample.Write(t, dir, "greet.go", blocks[0][1])
	sample.Write(t, dir, "silenced.go", "package greet\n"+blocks[2][1])
	if out, _ := run(t, dir, "poolvet", "./..."); strings.TrimPrefix(out, dir+string(os.PathSeparator)) != blocks[1][1] {
		t.Errorf("got:\n%swant:\n%s", out, blocks[1][1])
	}
}

func TestFixesCopyOnlyWhereThatIsSafe(t *testing.T) {
	dir := sample.Module(t, "testdata")
	before := sample.Read(t, dir, "clone/main.go")
	run(t, dir, "poolvet", "-fix", "./clone")
	if out := succeed(t, dir, "go", "run", "./clone"); out != "returned text reader stored sent\n" {
		t.Errorf("the fixed program printed %q", out)
	}
	after := sample.Read(t, dir, "clone/main.go")
	if _, unsafe, _ := strings.Cut(before, "// A copy would come"); !strings.HasSuffix(after, unsafe) {
		t.Errorf("a fix was made where none is safe:\n%s", after)
	}
	if out, _ := run(t, dir, "poolvet", "./clone"); strings.Count(out, "\n") != 2 {
		t.Errorf("want the two reports that have no fix, got:\n%s", out)
	}
}

const escapes = `import "sync"

var pool sync.Pool

func f() []byte {
	b := pool.Get().([]byte)
	defer pool.Put(b)
	go println()
	return b
}
`

func TestFixesKeepLineEndsAndAByteOrderMark(t *testing.T) {
	dir := sample.Module(t, "")
	windows := func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") }
	for _, check := range []string{"-pooluse", "-gostmt"} {
		sample.Write(t, dir, "a.go", "package p\n\n"+escapes)
		succeed(t, dir, "poolvet", check, "-fix", ".")
		want := windows(sample.Read(t, dir, "a.go"))
		sample.Write(t, dir, "a.go", windows("package p\n\n"+escapes))
		succeed(t, dir, "poolvet", check, "-fix", ".")
		if got := sample.Read(t, dir, "a.go"); got != want || strings.Contains(got, windows(escapes)[3:]) {
			t.Errorf("%s: got %q, want %q", check, got, want)
		}
	}
}

func TestItSaysThatItCannotFixACgoFile(t *testing.T) {
	dir := sample.Module(t, "")
	if succeed(t, dir, "go", "env", "CGO_ENABLED") != "1\n" {
		t.Skip("needs cgo")
	}
	const text = "package p\n\nimport \"C\"\n" + escapes
	sample.Write(t, dir, "a.go", text)
	sample.Write(t, dir, "b.go", "// Code generated by a tool. DO NOT EDIT.\n\npackage p\n\nimport \"C\"\n\nfunc g() { go println() }\n")
	for check, want := range map[string]string{"-pooluse": "a.go:12:2: pooled memory is returned", "-gostmt": "a.go:11:2: this goroutine"} {
		out, ok := run(t, dir, "poolvet", check, "-fix", ".")
		if ok || !strings.Contains(out, want) || strings.Count(out, "uses cgo") != 1 || sample.Read(t, dir, "a.go") != text {
			t.Errorf("%s: succeeded: %v, with:\n%s", check, ok, out)
		}
	}
}

func TestRewrittenGoStatementsEvaluateAsBeforeAndInherit(t *testing.T) {
	dir := sample.Module(t, "testdata")
	before := succeed(t, dir, "go", "run", "./spawn")
	succeed(t, dir, "poolvet", "-gostmt", "-fix", "./spawn")
	after := succeed(t, dir, "go", "run", "./spawn")
	if want := strings.Replace(before, `{""}`, `{"inherited"}`, 1); after != want || after == before {
		t.Errorf("got:\n%s\nwant:\n%s\nfrom:\n%s", after, want, sample.Read(t, dir, "spawn/main.go"))
	}
	if text := sample.Read(t, dir, "spawn/main.go"); strings.Contains(text, "\tgo ") {
		t.Errorf("a go statement is left:\n%s", text)
	}
}

// Each function has more paths than could ever be walked. The fault at its end shows that the
// analysis got there within its budget, which is linear in the size.
func TestHugeFunctionsAreFollowedToTheirEnd(t *testing.T) {
	shapes := []string{
		"if c(#) { b := pool.Get().(*T); b.n++; pool.Put(b) }",
		"if c(#) { x.n++ } else if c(-#) { return }",
		"var v# *T; if c(#) { v# = pool.Get().(*T); defer pool.Put(v#) }",
		"for c(#) { b := pool.Get().(*T); if c(b.n) { continue }; pool.Put(b) }",
		"if c(#) { t.next = &T{next: t.next}; t = t.next }",
	}
	var text strings.Builder
	text.WriteString("package huge\nimport \"sync\"\ntype T struct{ n int; next *T }\nvar pool sync.Pool\n")
	for i, shape := range shapes {
		fmt.Fprintf(&text, "func f%d(c func(int) bool, t *T) {\nx := pool.Get().(*T)\n", i)
		for j := range 1000 {
			fmt.Fprintln(&text, strings.ReplaceAll(shape, "#", fmt.Sprint(j)))
		}
		text.WriteString("pool.Put(x)\nx.n++\n}\n")
	}
	// A closure that starts itself in many ways.
	text.WriteString("func spawner() {\nvar a, b, c, d, e, f, g, h func()\na = func() { go a(); go b(); go c(); go d(); go e(); go f(); go g(); go h() }\n")
	text.WriteString("b, c, d, e, f, g, h = a, a, a, a, a, a, a\nx := pool.Get().(*T)\ngo a()\npool.Put(x)\nx.n++\n}\n")
	shapes = append(shapes, "spawner")
	dir := sample.Module(t, "")
	sample.Write(t, dir, "huge.go", text.String())
	if out, _ := run(t, dir, "poolvet", "."); strings.Count(out, "used after pool.Put(x)") != len(shapes) || strings.Count(out, "\n") != len(shapes) {
		t.Errorf("want one report for each of %d functions, got:\n%s", len(shapes), out)
	}
}
