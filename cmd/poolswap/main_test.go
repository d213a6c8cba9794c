package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

func TestRewrite(t *testing.T) {
	for source, want := range map[string]string{
		"import `fmt`\nvar s = `sync.Pool`":                           "",
		"import `sync`\nvar m sync.Mutex":                             "",
		"import `sync`\nvar p sync.Pool // a sync.Pool":               "import R var p recycler.Pool // a sync.Pool",
		"import (\n`sync`\n)\nvar p = &sync.Pool{}\nvar m sync.Map":   "import ( `sync` R ) var p = &recycler.Pool{} var m sync.Map",
		"import s `sync`\ntype T struct{ s.Pool }":                    "import R type T struct{ recycler.Pool }",
		"import `sync`\nvar recycler sync.Pool":                       "import fastrecycler R var recycler fastrecycler.Pool",
		"import `sync`\nimport r R\nvar a, b = sync.Pool{}, r.Pool{}": "import r R var a, b = r.Pool{}, r.Pool{}",
		"import `sync`\nfunc f(sync T) { _ = sync.Pool }":             "",
	} {
		expand := strings.NewReplacer("`", `"`, "R", recyclerPath).Replace
		got, err := rewrite("x.go", []byte("package x\n"+expand(source)))
		require.NoError(t, err)
		require.Equal(t, expand(want), strings.TrimPrefix(strings.Join(strings.Fields(string(got)), " "), "package x "))
	}
}

func TestRun(t *testing.T) {
	const source = "package x\n\nimport \"sync\"\n\nvar p sync.Pool\n"
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, fstest.MapFS{
		"a.go": {Data: []byte(source)}, "vendor/b.go": {Data: []byte(source)}, "z.go": {Data: []byte("package")},
	}))
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(dir, name))
		require.NoError(t, err)
		return string(text)
	}
	require.ErrorContains(t, run([]string{dir}), "z.go:1")
	require.Equal(t, source, read("a.go"))

	require.NoError(t, os.Remove(filepath.Join(dir, "z.go")))
	require.NoError(t, run([]string{dir + "/..."}))
	require.Contains(t, read("a.go"), "recycler.Pool")
	require.Equal(t, source, read("vendor/b.go"))
	require.ErrorIs(t, run([]string{filepath.Join(dir, "missing")}), fs.ErrNotExist)
}
