package e2e_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// operation is one call of a lock or an atomic, whose operands are no calls.
var operation = regexp.MustCompile(`^(P\(&\w+\.v\)|[\w.]+)\.(Lock|TryLock|Unlock|Load|Swap|CompareAndSwap|Add)\([\w, -]*\)$`)

// hiddenStretches returns how often src hides anything from the race detector, and how often
// that is a single operation, ended at once.
func hiddenStretches(t *testing.T, src string) (all, single int) {
	file, err := parser.ParseFile(token.NewFileSet(), "", src, 0)
	require.NoError(t, err)
	text := func(s ast.Stmt) string {
		switch s := s.(type) {
		case *ast.ExprStmt:
			return types.ExprString(s.X)
		case *ast.AssignStmt:
			if len(s.Rhs) == 1 && len(s.Lhs) == 1 && !strings.Contains(types.ExprString(s.Lhs[0]), "(") {
				return types.ExprString(s.Rhs[0])
			}
		}
		return ""
	}
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.Ident:
			if n.Name == "RaceDisable" {
				all++
			}
		case *ast.BlockStmt:
			for list := n.List; len(list) >= 3; list = list[1:] {
				if text(list[0]) == "runtime.RaceDisable()" && operation.MatchString(text(list[1])) && text(list[2]) == "runtime.RaceEnable()" {
					single++
				}
			}
		}
		return true
	})
	return all, single
}

// A goroutine or a timer that is started while hidden, or a wait there, breaks correct programs.
func TestOnlySingleOperationsAreHidden(t *testing.T) {
	for _, bad := range []string{"go f()", "<-done", "time.AfterFunc(1, f)", "n.Add(f())", "mu.Lock(); f()", "defer mu.Unlock()"} {
		all, single := hiddenStretches(t, "package p; func _() { runtime.RaceDisable(); "+bad+"; runtime.RaceEnable() }")
		require.Greater(t, all, single, bad)
	}
	var hiding, importers []string
	require.NoError(t, filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") || strings.Contains(path, "testdata") {
			return err
		}
		src, err := os.ReadFile(path)
		all, single := hiddenStretches(t, string(src))
		require.Equal(t, all, single, "%s hides more than single operations", path)
		if all > 0 {
			hiding = append(hiding, filepath.Base(filepath.Dir(path)))
		}
		if strings.Contains(string(src), module+`/internal/quiet"`) {
			importers = append(importers, filepath.ToSlash(path))
		}
		return err
	}))
	require.Contains(t, hiding, "quiet")
	require.Empty(t, slices.DeleteFunc(importers, func(path string) bool {
		return !regexp.MustCompile(`/(drain|refio|waitlist|arena|cleaner|compat|leak)/`).MatchString(path)
	}), "these order their users, as the channel or mutex that they replace would")
}
