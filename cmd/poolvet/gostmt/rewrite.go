package gostmt

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/source"
)

// A rewriter turns one go statement into a call.
type rewriter struct {
	pass  *analysis.Pass
	stmt  *ast.GoStmt
	scope *types.Scope
	text  []byte // of the file

	names  []string // the variables that hold what is evaluated at the statement
	values []string
	edits  []analysis.TextEdit
}

// rewrite returns the edits that make a statement a call of fthread's function start, or why there are none.
//
// A function literal stays where it is, so that the go statements in it can be rewritten too.
func rewrite(pass *analysis.Pass, file *ast.File, stmt *ast.GoStmt, start string) (edits []analysis.TextEdit, obstacle string) {
	text, err := pass.ReadFile(pass.Fset.File(stmt.Pos()).Name())
	if err != nil || len(text) != pass.Fset.File(stmt.Pos()).Size() {
		return nil, "its source cannot be read"
	}
	r := &rewriter{pass: pass, stmt: stmt, scope: pass.TypesInfo.Scopes[file].Innermost(stmt.Pos()), text: text}
	call := stmt.Call
	name, imports := source.Import(pass, file, stmt.Pos(), fthread)
	r.edits = imports

	_, builtin := typeutil.Callee(pass.TypesInfo, call).(*types.Builtin)
	sig, _ := pass.TypesInfo.TypeOf(call.Fun).Underlying().(*types.Signature)
	if !builtin && sig != nil && sig.Params().Len() == 0 && sig.Results().Len() == 0 {
		r.replace(stmt.Pos(), call.Pos(), name+"."+start+"(")
		r.replace(call.Lparen, call.Lparen+1, strings.Repeat(",", min(int(call.Rparen-call.Lparen-1), 1))) // a line may end here
		return r.edits, ""
	}
	if !builtin && !r.fixed(call.Fun) {
		r.hoist(call.Fun, "fn", 1)
	}
	for i, arg := range call.Args {
		if r.fixed(arg) {
			continue
		}
		n := 1
		if tuple, ok := pass.TypesInfo.TypeOf(arg).(*types.Tuple); ok {
			n = tuple.Len()
		}
		if n > 1 && len(r.names) > 0 { // it needs an assignment of its own
			r.values[0] = r.names[0] + " := " + r.values[0]
		}
		r.hoist(arg, "arg", n)
		if r.untyped(arg) {
			typ, ok := r.spell(file, pass.TypesInfo.TypeOf(call.Args[i]))
			if !ok {
				return nil, "the type of an argument cannot be named here"
			}
			if typ != "bool" && typ != "int" {
				r.values[len(r.values)-1] = typ + "(" + r.values[len(r.values)-1] + ")"
			}
		}
	}
	open, closing := name+"."+start+"(func() { ", " })"
	if len(r.names) > 0 {
		open, closing = "{\n"+r.assignments()+"\n"+open, closing+"\n}"
	}
	r.replace(stmt.Pos(), call.Pos(), open)
	r.replace(stmt.End(), stmt.End(), closing)
	return r.edits, ""
}

func (r *rewriter) assignments() string {
	if len(r.names) == len(r.values) {
		return strings.Join(r.names, ", ") + " := " + strings.Join(r.values, ", ")
	}
	// The only argument is a call with several results.
	first := len(r.values) - 1
	return strings.Join(append(r.values[:first:first], strings.Join(r.names[first:], ", ")+" := "+r.values[first]), "\n")
}

func (r *rewriter) replace(pos, end token.Pos, text string) {
	r.edits = append(r.edits, analysis.TextEdit{Pos: pos, End: end, NewText: []byte(text)})
}

// hoist moves an expression with n values in front of the call.
func (r *rewriter) hoist(e ast.Expr, base string, n int) {
	var names []string
	for range n {
		name := r.name(e, base)
		names, r.names = append(names, name), append(r.names, name)
	}
	file := r.pass.Fset.File(e.Pos())
	r.values = append(r.values, string(r.text[file.Offset(e.Pos()):file.Offset(e.End())]))
	r.replace(e.Pos(), e.End(), strings.Join(names, ", "))
}

// name chooses a variable for e. It is e's own name if the call mentions that only once.
func (r *rewriter) name(e ast.Expr, base string) string {
	mentions := func(name string) (n int) {
		for node := range ast.Preorder(r.stmt) {
			if id, ok := node.(*ast.Ident); ok && id.Name == name && !r.declaredInside(id) {
				n++
			}
		}
		return n
	}
	if id, ok := e.(*ast.Ident); ok && mentions(id.Name) == 1 {
		return id.Name
	}
	for i, name := 2, base; ; i++ {
		if mentions(name) == 0 && !slices.Contains(r.names, name) {
			return name
		}
		name = fmt.Sprint(base, i)
	}
}

func (r *rewriter) declaredInside(id *ast.Ident) bool {
	obj := r.pass.TypesInfo.ObjectOf(id)
	return obj != nil && r.stmt.Pos() <= obj.Pos() && obj.Pos() < r.stmt.End()
}

// fixed reports whether e has the same value whenever it is evaluated.
func (r *rewriter) fixed(e ast.Expr) bool {
	info := r.pass.TypesInfo
	if tv := info.Types[e]; tv.Value != nil || tv.IsNil() {
		return true
	}
	switch e := ast.Unparen(e).(type) {
	case *ast.FuncLit:
		return true
	case *ast.Ident:
		_, ok := info.Uses[e].(*types.Func)
		return ok
	case *ast.SelectorExpr:
		if sel := info.Selections[e]; sel != nil {
			return sel.Kind() == types.MethodExpr
		}
		return r.fixed(e.Sel)
	case *ast.IndexExpr: // of a function, it is an instantiation
		return r.function(e.X)
	case *ast.IndexListExpr:
		return true
	}
	return false
}

func (r *rewriter) function(e ast.Expr) bool {
	_, ok := r.pass.TypesInfo.TypeOf(e).(*types.Signature)
	return ok
}

// untyped reports whether e, which is not constant, takes its type from the parameter: a
// comparison, or a shift of an untyped constant.
func (r *rewriter) untyped(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.BasicLit:
		return true
	case *ast.Ident:
		c, ok := r.pass.TypesInfo.Uses[e].(*types.Const)
		if !ok {
			return false
		}
		basic, ok := c.Type().(*types.Basic)
		return ok && basic.Info()&types.IsUntyped != 0
	case *ast.SelectorExpr:
		return r.untyped(e.Sel)
	case *ast.UnaryExpr:
		return r.untyped(e.X)
	case *ast.BinaryExpr:
		switch e.Op {
		case token.EQL, token.NEQ, token.LSS, token.LEQ, token.GTR, token.GEQ:
			return true
		case token.SHL, token.SHR:
			return r.untyped(e.X)
		}
		return r.untyped(e.X) && r.untyped(e.Y)
	}
	return false
}

// spell writes the name of a basic or named type as the statement would, if it can.
func (r *rewriter) spell(file *ast.File, t types.Type) (string, bool) {
	t = types.Default(t)
	obj := types.Universe.Lookup(t.String())
	if named, ok := t.(interface{ Obj() *types.TypeName }); ok {
		obj = named.Obj()
	}
	if generic, ok := t.(interface{ TypeArgs() *types.TypeList }); obj == nil || ok && generic.TypeArgs().Len() > 0 {
		return "", false
	}
	visible := func(obj types.Object) bool {
		_, found := r.scope.LookupParent(obj.Name(), r.stmt.Pos())
		return found == obj
	}
	if visible(obj) {
		return obj.Name(), true
	}
	for _, spec := range file.Imports {
		if pkg := r.pass.TypesInfo.PkgNameOf(spec); pkg != nil && pkg.Imported() == obj.Pkg() && obj.Exported() && visible(pkg) {
			return pkg.Name() + "." + obj.Name(), true
		}
	}
	return "", false
}
