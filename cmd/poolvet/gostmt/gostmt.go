// Package gostmt provides an analyzer that rewrites go statements to calls of fthread.Go.
//
// A goroutine that fthread.Go starts inherits the goroutine-local values that are marked for it,
// and releases its own as soon as it ends. The function and its arguments are still evaluated at
// the statement, and in the same order:
//
//	go serve(conn, next())
//
// becomes
//
//	{
//		conn, arg := conn, next()
//		fthread.Go(func() { serve(conn, arg) })
//	}
//
// Generated files are left alone, as is a statement with the comment //poolvet:ignore.
package gostmt

import (
	"go/ast"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/source"
)

const (
	module  = "github.com/fastlocal-go/fastlocal/"
	fthread = module + "fthread"
)

// Analyzer reports each go statement, with a fix that rewrites it.
var Analyzer = &analysis.Analyzer{
	Name: "gostmt",
	Doc: `rewrite go statements to fthread.Go (poolvet runs this only with -gostmt)

The function and its arguments are still evaluated at the statement. Generated
files are left alone, as is a statement with the comment ` + source.Directive + `.`,
	Run: run,
}

func run(pass *analysis.Pass) (any, error) {
	if belowFthread(pass.Pkg.Path()) {
		return nil, nil
	}
	for _, file := range pass.Files {
		if ast.IsGenerated(file) {
			continue
		}
		silenced := source.Silenced(pass.Fset, file)
		for n := range ast.Preorder(file) {
			stmt, ok := n.(*ast.GoStmt)
			if !ok || silenced(stmt.Pos()) {
				continue
			}
			d := analysis.Diagnostic{
				Pos: stmt.Pos(), End: stmt.Call.Pos(),
				Message: "this goroutine inherits no goroutine-local values; start it with fthread.Go",
			}
			if edits, obstacle := rewrite(pass, file, stmt); obstacle != "" {
				d.Message += ", by hand, since " + obstacle
			} else {
				d.SuggestedFixes = []analysis.SuggestedFix{{Message: "Use fthread.Go", TextEdits: edits}}
			}
			pass.Report(d)
		}
	}
	return nil, nil
}

// belowFthread reports whether a package is fthread or one that it is built on, and so cannot import it.
func belowFthread(path string) bool {
	rest, ok := strings.CutPrefix(path, module)
	first, _, _ := strings.Cut(rest, "/")
	return ok && (first == "fthread" || first == "ftl" || first == "internalmap" || first == "cleaner" || first == "internal")
}
