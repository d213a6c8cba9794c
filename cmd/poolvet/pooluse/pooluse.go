// Package pooluse provides an analyzer that finds misuse of pooled objects and counted buffers.
//
// It reports a use after Put, Recycle or the last Release; pooled memory that is returned, stored,
// sent or left with a goroutine although it goes back to its pool; a second Put or Release; and a
// counted buffer that some path neither releases nor hands on.
//
// It knows sync.Pool and fastlocal's packages recycler, refbuf and refio, and infers what other
// functions do with them, across packages. The comment //poolvet:ignore, on the line of a report
// or alone on the line above, silences it. Before the package clause it silences the whole file.
package pooluse

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"path/filepath"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/astutil"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/flow"
	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/source"
)

// Analyzer finds misuse of pooled objects and counted buffers. The category of each of its reports
// is "use", "escape", "twice" or "leak".
var Analyzer = &analysis.Analyzer{
	Name: "pooluse",
	Doc: `find pooled objects that are used after Put, put twice, or leaked

It reports a use after Put, Recycle or the last Release; pooled memory that is
returned, stored, sent or left with a goroutine although it goes back to its
pool; a second Put or Release; and a counted buffer that some path neither
releases nor hands on. The comment ` + source.Directive + ` silences one report.`,
	Requires: []*analysis.Analyzer{flow.Analyzer},
	Run:      run,
}

func run(pass *analysis.Pass) (any, error) {
	silenced := map[*ast.File]func(token.Pos) bool{}
	for _, finding := range pass.ResultOf[flow.Analyzer].([]flow.Finding) {
		file := source.File(pass, finding.Pos)
		if file == nil {
			continue
		}
		if silenced[file] == nil {
			silenced[file] = source.Silenced(pass.Fset, file)
		}
		path := enclosing(file, finding.Pos)
		pos := finding.Pos
		if call := callAt(path, pos); call != nil {
			pos = call.Pos()
		}
		if silenced[file](pos) {
			continue
		}
		category, message := describe(pass, file, finding)
		source.Report(pass, file, analysis.Diagnostic{Pos: pos, Category: category, Message: message, SuggestedFixes: fixes(pass, file, path, finding)})
	}
	return nil, nil
}

func enclosing(file *ast.File, pos token.Pos) []ast.Node {
	path, _ := astutil.PathEnclosingInterval(file, pos, pos+1)
	return path
}

// callAt returns the call in path whose opening parenthesis is at pos, or nil.
func callAt(path []ast.Node, pos token.Pos) *ast.CallExpr {
	for _, n := range path {
		if call, ok := n.(*ast.CallExpr); ok && call.Lparen == pos {
			return call
		}
	}
	return nil
}

// callText quotes the call at pos, with the go or defer before it, and returns where that starts.
func callText(file *ast.File, pos token.Pos) (string, token.Pos) {
	path := enclosing(file, pos)
	call := callAt(path, pos)
	if call == nil {
		return "the call", pos
	}
	text := types.ExprString(call)
	if _, literal := call.Fun.(*ast.FuncLit); literal {
		text = "func() {…}()"
	} else if len(text) > 50 {
		text = types.ExprString(call.Fun) + "(…)"
	}
	for _, n := range path {
		if d, ok := n.(*ast.DeferStmt); ok && d.Call == call {
			text = "defer " + text
		} else if g, ok := n.(*ast.GoStmt); ok && g.Call == call {
			text = "go " + text
		}
	}
	return text, call.Pos()
}

func describe(pass *analysis.Pass, file *ast.File, f flow.Finding) (category, message string) {
	place := func(pos token.Pos) string {
		p := pass.Fset.Position(pos)
		return fmt.Sprintf("%s:%d", filepath.Base(p.Filename), p.Line)
	}
	if f.Kind == flow.Leaked {
		call, _ := callText(file, f.Pos)
		return "leak", fmt.Sprintf("the reference from %s is neither released nor handed on, on the path through %s; call Release on that path, or defer it",
			call, place(f.Other))
	}
	call, pos := callText(file, f.Other)
	release := call + " at " + place(pos)
	what, remedy := "pooled memory", "a copy"
	if f.Counted {
		what, remedy = "a counted buffer's memory", "a copy or a retained buffer"
	}
	switch f.Kind {
	case flow.ReleasedTwice:
		if f.Pos == f.Other {
			return "twice", fmt.Sprintf("released more than once by %s, which is in a loop or is given it twice; release it once on each path", release)
		}
		return "twice", fmt.Sprintf("released a second time, after %s; release it once on each path", release)
	case flow.Returned:
		return "escape", fmt.Sprintf("%s is returned, but %s releases it; return %s, or leave the release to the caller", what, release, remedy)
	case flow.Stored:
		return "escape", fmt.Sprintf("%s is stored, but %s releases it; store %s", what, release, remedy)
	case flow.Sent:
		return "escape", fmt.Sprintf("%s is sent to another goroutine, but %s releases it; send %s, or leave the release to the receiver", what, release, remedy)
	case flow.Spawned:
		return "escape", fmt.Sprintf("%s is left with a goroutine, but %s releases it; wait for the goroutine first, or give it %s", what, release, remedy)
	}
	return "use", fmt.Sprintf("%s is used after %s released it; release it after its last use, or take %s first", what, release, remedy)
}
