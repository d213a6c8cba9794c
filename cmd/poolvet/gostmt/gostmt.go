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
// The task of a sync.WaitGroup or an errgroup is wrapped in fthread.WrapOnce or WrapErrOnce.
//
// A goroutine that outlives the request that starts it must not inherit that request's values. So
// one that a sync.Once starts gets fthread.GoDetached, and one that may loop for good is reported
// without a fix.
//
// Generated files are left alone, as is a statement with the comment //poolvet:ignore.
package gostmt

import (
	"fmt"
	"go/ast"
	"path/filepath"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/source"
)

const (
	module   = "github.com/fastlocal-go/fastlocal/"
	fthread  = module + "fthread"
	errgroup = "(*golang.org/x/sync/errgroup.Group)."

	inheritsNothing = "this goroutine inherits no goroutine-local values; "
)

// Analyzer reports each go statement and each group's task, with a fix where one is safe.
var Analyzer = &analysis.Analyzer{
	Name: "gostmt",
	Doc: `rewrite go statements to fthread.Go (poolvet runs this only with -gostmt)

The function and its arguments are still evaluated at the statement. The tasks
of a sync.WaitGroup or an errgroup are wrapped. A goroutine that may outlive the
request that starts it gets fthread.GoDetached, or no fix. Generated files are
left alone, as is a statement with the comment ` + source.Directive + `.`,
	FactTypes: []analysis.Fact{new(serves)},
	Run:       run,
}

func run(pass *analysis.Pass) (any, error) {
	if standardLibrary(pass) || belowFthread(pass.Pkg.Path()) {
		return nil, nil
	}
	g := newGraph(pass)
	g.exportFacts()
	for _, file := range pass.Files {
		if source.Generated(file) {
			continue
		}
		silenced := source.Silenced(pass.Fset, file)
		for n := range ast.Preorder(file) {
			if silenced(n.Pos()) {
				continue
			}
			switch n := n.(type) {
			case *ast.GoStmt:
				checkStatement(g, file, n)
			case *ast.CallExpr:
				checkTask(g, file, n)
			}
		}
	}
	return nil, nil
}

func checkStatement(g *graph, file *ast.File, stmt *ast.GoStmt) {
	d := analysis.Diagnostic{Pos: stmt.Pos(), End: stmt.Call.Pos(), Message: inheritsNothing + "start it with fthread.Go"}
	start := "Go"
	if g.once[stmt] {
		start, d.Message = "GoDetached", "a sync.Once starts this goroutine for all its callers; start it with fthread.GoDetached"
	} else if doubt := mayOutlive(g, stmt.Call.Fun); doubt != "" {
		d.Message += " if it ends with the request that starts it, and otherwise with fthread.GoDetached: " + doubt
		g.pass.Report(d)
		return
	}
	if edits, obstacle := rewrite(g.pass, file, stmt, start); obstacle != "" {
		d.Message += ", by hand, since " + obstacle
	} else {
		d.SuggestedFixes = []analysis.SuggestedFix{{Message: "Use fthread." + start, TextEdits: edits}}
	}
	source.Report(g.pass, file, d)
}

// checkTask reports a call that gives a task to a group, unless it is wrapped or should not inherit.
func checkTask(g *graph, file *ast.File, call *ast.CallExpr) {
	var wrap string
	switch calleeName(g.pass, call) {
	case "(*sync.WaitGroup).Go":
		wrap = "WrapOnce"
	case errgroup + "Go", errgroup + "TryGo":
		wrap = "WrapErrOnce"
	default:
		return
	}
	task := call.Args[len(call.Args)-1]
	if g.once[call] || wrapped(g, task) {
		return
	}
	d := analysis.Diagnostic{Pos: call.Pos(), End: call.Lparen, Message: inheritsNothing + "wrap its task in fthread." + wrap}
	if doubt := mayOutlive(g, task); doubt != "" && !g.waited[g.receiver(call)] {
		d.Message += " if it ends with the request that starts it: " + doubt
	} else {
		name, edits := source.Import(g.pass, file, call.Pos(), fthread)
		d.SuggestedFixes = []analysis.SuggestedFix{{Message: "Use fthread." + wrap, TextEdits: append(edits,
			analysis.TextEdit{Pos: task.Pos(), End: task.Pos(), NewText: []byte(name + "." + wrap + "(")},
			analysis.TextEdit{Pos: task.End(), End: task.End(), NewText: []byte(")")}),
		}}
	}
	source.Report(g.pass, file, d)
}

// wrapped reports whether a task is the result of one of fthread's Wrap functions, or a variable with one.
func wrapped(g *graph, task ast.Expr) bool {
	var value ast.Node = ast.Unparen(task)
	if assigned := g.code[g.object(task)]; len(assigned) == 1 {
		value = assigned[0]
	}
	call, ok := value.(*ast.CallExpr)
	return ok && strings.HasPrefix(calleeName(g.pass, call), fthread+".Wrap")
}

// mayOutlive returns why a goroutine that runs fn may not end with its request, or "".
func mayOutlive(g *graph, fn ast.Expr) string {
	if _, known := g.targets(fn); !known {
		return "what it runs is not known here"
	}
	if l, pos := g.longest(fn); l != bounded {
		p := g.pass.Fset.Position(pos)
		return fmt.Sprintf("it may loop for good at %s:%d", filepath.Base(p.Filename), p.Line)
	}
	return ""
}

// standardLibrary reports whether the package is Go's own. Its path alone does not say, since a
// module may be named "app".
func standardLibrary(pass *analysis.Pass) bool {
	path := pass.Pkg.Path()
	return (pass.Module == nil || pass.Module.Path == "") && source.Standard(path) && !strings.HasPrefix(path, "command-line-arguments")
}

// belowFthread reports whether a package is fthread or one that it is built on, and so cannot import it.
func belowFthread(path string) bool {
	rest, ok := strings.CutPrefix(path, module)
	first, _, _ := strings.Cut(rest, "/")
	return ok && (first == "fthread" || first == "ftl" || first == "internalmap" || first == "cleaner" || first == "internal")
}
