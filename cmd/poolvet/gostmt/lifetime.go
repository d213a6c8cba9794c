package gostmt

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/types/typeutil"
)

// This file tells whether a goroutine may outlive the request that starts it. Such a goroutine must
// not inherit, or it would go on with that request's values.

// A loop says how likely code is to run for good.
type loop int

const (
	bounded   loop = iota
	unbounded      // it has a loop that neither counts nor goes through a collection
	serving        // and which waits for work, or has no way out
)

// serves is the fact that a function has a serving loop. Callers in other packages do not hear of
// the merely unbounded ones, since nearly every library retries something.
type serves struct{}

func (*serves) AFact()         {}
func (*serves) String() string { return "serves" }

// A graph leads from the calls in a package to the code that they may run.
type graph struct {
	pass    *analysis.Pass
	code    map[types.Object][]ast.Node // a function's body, or what is assigned to a variable
	methods map[string][]ast.Node       // bodies by name, for calls through an interface
	once    map[ast.Node]bool           // the go statements and calls that a sync.Once runs
	waited  map[types.Object]bool       // the local variables on which their function calls Wait
}

func newGraph(pass *analysis.Pass) *graph {
	g := &graph{pass, map[types.Object][]ast.Node{}, map[string][]ast.Node{}, map[ast.Node]bool{}, map[types.Object]bool{}}
	var onces []ast.Expr
	for _, file := range pass.Files {
		ast.PreorderStack(file, nil, func(n ast.Node, stack []ast.Node) bool {
			switch n := n.(type) {
			case *ast.FuncDecl:
				if n.Body != nil {
					g.code[pass.TypesInfo.Defs[n.Name]] = []ast.Node{n.Body}
					if n.Recv != nil {
						g.methods[n.Name.Name] = append(g.methods[n.Name.Name], n.Body)
					}
				}
			case *ast.AssignStmt:
				for i, value := range n.Rhs {
					g.assign(n.Lhs[i], value)
				}
			case *ast.ValueSpec:
				for i, value := range n.Values {
					g.assign(n.Names[i], value)
				}
			case *ast.CallExpr:
				switch calleeName(pass, n) {
				case "(*sync.Once).Do", "sync.OnceFunc", "sync.OnceValue", "sync.OnceValues":
					onces = append(onces, n.Args[len(n.Args)-1])
				case "(*sync.WaitGroup).Wait", errgroup + "Wait":
					if group := g.receiver(n); group != nil && declares(stack, group) {
						g.waited[group] = true
					}
				}
			}
			return true
		})
	}
	for _, fn := range onces {
		g.visit(fn, func(n ast.Node) bool {
			g.once[n] = true
			_, literal := n.(*ast.FuncLit) // unless it is called here, it may be a handler for later
			return !literal
		})
	}
	return g
}

// declares reports whether the body of the innermost function in stack declares v.
func declares(stack []ast.Node, v types.Object) bool {
	for _, n := range slices.Backward(stack) {
		switch n := n.(type) {
		case *ast.FuncDecl:
			return n.Body.Pos() < v.Pos() && v.Pos() < n.End()
		case *ast.FuncLit:
			return n.Body.Pos() < v.Pos() && v.Pos() < n.End()
		}
	}
	return false
}

func (g *graph) assign(to, value ast.Expr) {
	_, function := g.pass.TypesInfo.TypeOf(value).(*types.Signature)
	if v := g.object(to); v != nil && function {
		g.code[v] = append(g.code[v], value)
	}
}

// object returns the function, variable or field that e names, or nil.
func (g *graph) object(e ast.Expr) types.Object {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		if fn, ok := g.pass.TypesInfo.ObjectOf(e).(*types.Func); ok {
			return fn.Origin()
		}
		return g.pass.TypesInfo.ObjectOf(e)
	case *ast.SelectorExpr:
		return g.object(e.Sel)
	case *ast.IndexExpr:
		return g.object(e.X)
	case *ast.IndexListExpr:
		return g.object(e.X)
	}
	return nil
}

// receiver returns the variable or field whose method is called, or nil.
func (g *graph) receiver(call *ast.CallExpr) types.Object {
	if method, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr); ok {
		return g.object(method.X)
	}
	return nil
}

// targets returns the code in this package that a call of fn may run. known is false if fn is a
// value or an interface's method, and there is none.
func (g *graph) targets(fn ast.Expr) (code []ast.Node, known bool) {
	if literal, ok := ast.Unparen(fn).(*ast.FuncLit); ok {
		return []ast.Node{literal.Body}, true
	}
	obj := g.object(fn)
	code = g.code[obj]
	switch obj := obj.(type) {
	case *types.Builtin:
		return nil, true
	case *types.Func:
		if recv := obj.Signature().Recv(); recv == nil || !types.IsInterface(recv.Type()) {
			return code, true
		}
		code = g.methods[obj.Name()]
	}
	return code, code != nil
}

// visit calls f as ast.Inspect does, for fn and all that a call of it runs in this package, on the
// same goroutine.
func (g *graph) visit(fn ast.Expr, f func(ast.Node) bool) {
	seen := map[ast.Node]bool{}
	var call func(fn ast.Expr)
	inspect := func(n ast.Node) bool {
		if n == nil || !f(n) {
			return false
		}
		if c, ok := n.(*ast.CallExpr); ok {
			call(c.Fun)
		}
		_, spawns := n.(*ast.GoStmt)
		return !spawns
	}
	call = func(fn ast.Expr) {
		f(fn)
		code, _ := g.targets(fn)
		for _, n := range code {
			if seen[n] {
				continue
			}
			seen[n] = true
			if value, ok := n.(ast.Expr); ok {
				call(value)
			} else {
				ast.Inspect(n, inspect)
			}
		}
	}
	call(fn)
}

// longest returns the worst loop that a call of fn may run, and where it is or is called.
func (g *graph) longest(fn ast.Expr) (worst loop, pos token.Pos) {
	g.visit(fn, func(n ast.Node) bool {
		if l := g.loop(n); l > worst {
			worst, pos = l, n.Pos()
		}
		return worst < serving
	})
	return worst, pos
}

func (g *graph) loop(n ast.Node) loop {
	switch n := n.(type) {
	case *ast.RangeStmt:
		if _, ok := g.pass.TypesInfo.TypeOf(n.X).Underlying().(*types.Chan); ok {
			return serving
		}
	case *ast.ForStmt:
		if test, ok := n.Cond.(*ast.BinaryExpr); ok && (n.Post != nil || test.Op == token.LSS || test.Op == token.GTR) {
			return bounded
		}
		if contains(n, waits) || n.Cond == nil && !contains(n, leaves) {
			return serving
		}
		return unbounded
	case ast.Expr:
		fn, ok := g.object(n).(*types.Func)
		if ok && fn.Pkg() != nil && fn.Pkg() != g.pass.Pkg && (g.pass.ImportObjectFact(fn, new(serves)) ||
			fn.Pkg().Path() == "net/http" && slices.Contains([]string{"Serve", "ServeTLS", "ListenAndServe", "ListenAndServeTLS"}, fn.Name())) {
			return serving
		}
	}
	return bounded
}

func contains(root ast.Node, f func(ast.Node) bool) bool {
	for n := range ast.Preorder(root) {
		if f(n) {
			return true
		}
	}
	return false
}

func waits(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.UnaryExpr:
		return n.Op == token.ARROW
	case *ast.SelectorExpr:
		return n.Sel.Name == "Sleep" || n.Sel.Name == "Wait" || n.Sel.Name == "Accept"
	}
	return false
}

func leaves(n ast.Node) bool {
	_, returns := n.(*ast.ReturnStmt)
	branch, ok := n.(*ast.BranchStmt)
	return returns || ok && branch.Tok != token.CONTINUE
}

// exportFacts tells other packages which functions serve.
func (g *graph) exportFacts() {
	for _, file := range g.pass.Files {
		for _, decl := range file.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok && fn.Name.IsExported() {
				if l, _ := g.longest(fn.Name); l == serving {
					g.pass.ExportObjectFact(g.pass.TypesInfo.Defs[fn.Name], new(serves))
				}
			}
		}
	}
}

// calleeName returns a name such as "(*sync.Once).Do", or "" if the callee is not a declared function.
func calleeName(pass *analysis.Pass, call *ast.CallExpr) string {
	if fn := typeutil.StaticCallee(pass.TypesInfo, call); fn != nil {
		return fn.FullName()
	}
	return ""
}
