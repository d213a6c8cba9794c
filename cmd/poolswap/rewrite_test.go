package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOnlyWhatMustChangeChanges(t *testing.T) {
	const p, r, m = "\nvar p sync.Pool\n", "\nvar p recycler.Pool\n", "var m sync.Mutex\n"
	const f, o = "var _ fmt.Stringer\n", "var _ other.T\n"
	cases := [][2]string{
		{"import 'fmt'\nvar s = 'sync.Pool'\n" + f},
		{"import 'sync'\nvar m sync.Mutex"},
		{"import 'sync'\n" + m + "func f(sync struct{ Pool int }) { _ = sync.Pool }"},
		{"import 'sync'\nvar p  sync.Pool // a sync.Pool", "import R\nvar p  recycler.Pool // a sync.Pool"},
		{"import `sync` // why\n" + p, "import R // why\n" + r},
		{"import 'sync' // why\n" + p + m, "import 'sync' // why\nimport R\n" + r + m},
		{"import 'sync'; var p sync.Pool; " + m, "import 'sync'; import R; var p recycler.Pool; " + m},
		{"import (\n'sync'\n)" + p + m, "import (\n'sync'\n\nR\n)" + r + m},
		{"import ('sync'; 'fmt')" + p + f, "import (R; 'fmt')" + r + f},
		{"import ('sync'; 'fmt')" + p + f + m, "import ('sync'; R; 'fmt')" + r + f + m},
		{"import ('sync'; R)" + p + "var q recycler.Pool", "import (R)" + r + "var q recycler.Pool"},
		{"import (\n 'sync'\n 'fmt'\n)" + p + f, "import (\n 'fmt'\n\n R\n)" + r + f},
		{"import (\n 'fmt'\n // why\n 'sync'\n)" + p + f, "import (\n 'fmt'\n // why\n R\n)" + r + f},
		{
			"import (\n 'fmt'\n 'sync'\n\n // why\n _ '" + modulePath + "/ftl'\n 'other'\n)" + p + f + o,
			"import (\n 'fmt'\n\n // why\n _ '" + modulePath + "/ftl'\n R\n 'other'\n)" + r + f + o,
		},
		{"import s 'sync'\ntype t struct{ s.Pool }", "import R\ntype t struct{ recycler.Pool }"},
		{"import 'sync'\nimport s 'sync'" + p + "var q s.Pool", "import R" + r + "var q recycler.Pool"},
		{"import 'sync'\nvar recycler sync.Pool", "import fastrecycler R\nvar recycler fastrecycler.Pool"},
		{"import 'sync'\nimport r R\nvar a, b = sync.Pool{}, r.Pool{}", "import r R\nvar a, b = r.Pool{}, r.Pool{}"},
		{
			"import 'sync'\nimport r R\nvar _ r.Pool\nfunc f(r int) { var _ sync.Pool }",
			"import R\nimport r R\nvar _ r.Pool\nfunc f(r int) { var _ recycler.Pool }",
		},
		{ // as gofmt would have it
			"\nimport 'sync'\n\ntype t struct {\n\tp sync.Pool // a\n\tn int       // b\n}\n",
			"\nimport R\n\ntype t struct {\n\tp recycler.Pool // a\n\tn int           // b\n}\n",
		},
	}
	expand := strings.NewReplacer("'", `"`, "R", `"`+recyclerPath+`"`).Replace
	before := tree{"_other/a.go": "package other\ntype T int", "clash/a.go": onePool, "clash/b_plan9.go": "package x\nfunc recycler() {}"}
	after := tree{"clash/a.go": expand("package x\n\nimport fastrecycler R\n\nvar p fastrecycler.Pool\n")}
	for i, c := range cases {
		if c[1] == "" {
			c[1] = c[0]
		}
		for j, files := range []tree{before, after} {
			source := "package x\n" + expand(c[j])
			files[fmt.Sprint("unix", i, "/a.go")] = source
			files[fmt.Sprint("windows", i, "/a.go")] = "\ufeff" + strings.ReplaceAll(source, "\n", "\r\n")
		}
	}
	enter(t, inModule(before))
	_, stderr := swap(t, false, ".")
	require.NotContains(t, stderr, "warning")
	for name, want := range after {
		require.Equal(t, want, read(t, name), name)
	}
	mustBuild(t)
}
