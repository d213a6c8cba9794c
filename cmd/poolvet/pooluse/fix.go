package pooluse

import (
	"go/ast"
	"go/types"
	"go/version"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/flow"
	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/source"
)

// fixes suggests a copy of the bytes or the string that escapes, if they are still intact there.
func fixes(pass *analysis.Pass, file *ast.File, path []ast.Node, f flow.Finding) []analysis.SuggestedFix {
	if v := pass.TypesInfo.FileVersions[file]; !f.Intact || version.IsValid(v) && version.Compare(v, "go1.20") < 0 {
		return nil
	}
	expr := escaping(path, f)
	if call, ok := expr.(*ast.CallExpr); ok {
		if fn := typeutil.StaticCallee(pass.TypesInfo, call); fn != nil && (fn.FullName() == "bytes.NewReader" || fn.FullName() == "strings.NewReader") {
			expr = call.Args[0]
		}
	}
	if expr == nil {
		return nil
	}
	var pkg string
	switch t := pass.TypesInfo.TypeOf(expr); {
	case types.Identical(t, types.NewSlice(types.Typ[types.Byte])):
		pkg = "bytes"
	case types.Identical(t, types.Typ[types.String]):
		pkg = "strings"
	default:
		return nil
	}
	name, edits := source.Import(pass, file, expr.Pos(), pkg)
	return []analysis.SuggestedFix{{
		Message: "Copy it with " + pkg + ".Clone",
		TextEdits: append(edits,
			analysis.TextEdit{Pos: expr.Pos(), End: expr.Pos(), NewText: []byte(name + ".Clone(")},
			analysis.TextEdit{Pos: expr.End(), End: expr.End(), NewText: []byte(")")}),
	}}
}

// escaping returns the expression that a finding is about, if a copy can take its place.
func escaping(path []ast.Node, f flow.Finding) ast.Expr {
	for _, n := range path {
		switch n := n.(type) {
		case *ast.CallExpr:
			return nil // it escapes in the callee
		case *ast.ReturnStmt:
			if f.Kind == flow.Returned && f.Result < len(n.Results) {
				return n.Results[f.Result]
			}
		case *ast.SendStmt:
			if f.Kind == flow.Sent {
				return n.Value
			}
		case *ast.AssignStmt:
			// A stored slice may be filled later through another name. One that a method has just
			// returned, such as Bytes, has none. A map's key may be what escapes.
			call, _ := n.Rhs[0].(*ast.CallExpr)
			if f.Kind == flow.Stored && len(n.Lhs) == 1 && call != nil && len(call.Args) == 0 {
				return call
			}
		}
		if _, ok := n.(ast.Stmt); ok {
			break
		}
	}
	return nil
}
