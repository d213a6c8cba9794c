package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// visit records each way in which n passes a value from one type to another.
func (c *checked) visit(n ast.Node, stack []ast.Node) {
	switch n := n.(type) {
	case *ast.AssignStmt:
		if !isTypeGuard(n.Rhs[0]) {
			c.assignTo(n.Lhs, n.Rhs)
		}
	case *ast.ValueSpec:
		if n.Type != nil && len(n.Values) > 0 {
			c.assign(slices.Repeat([]types.Type{c.TypeOf(n.Type)}, len(n.Names)), c.values(n.Values))
		}
	case *ast.ReturnStmt:
		if len(n.Results) > 0 {
			c.assign(c.results(stack), c.values(n.Results))
		}
	case *ast.CallExpr:
		c.call(n)
	case *ast.CompositeLit:
		c.literal(n)
	case *ast.SendStmt:
		c.flow(part(c.TypeOf(n.Chan), 0), c.TypeOf(n.Value))
	case *ast.IndexExpr:
		if t := c.TypeOf(n.X); !known(t) || is[*types.Map](t) {
			c.flow(part(t, 0), c.TypeOf(n.Index))
		}
	case *ast.BinaryExpr:
		if n.Op == token.EQL || n.Op == token.NEQ {
			c.compare(n.X, n.Y)
		}
	case *ast.RangeStmt:
		if n.Tok == token.ASSIGN {
			for _, e := range []ast.Expr{n.Key, n.Value, n.X} {
				c.expose(c.TypeOf(e), "is assigned by a range clause")
			}
		}
	case *ast.TypeAssertExpr:
		c.expose(c.TypeOf(n.X), asserted)
		c.expose(c.TypeOf(n.Type), asserted)
	case *ast.CaseClause:
		for _, e := range n.List {
			if s, ok := stack[len(stack)-2].(*ast.SwitchStmt); !ok {
				c.expose(c.TypeOf(e), asserted)
			} else if s.Tag != nil {
				c.compare(s.Tag, e)
			}
		}
	case *ast.StructType:
		if t := c.TypeOf(n); known(t) {
			c.embedding(t)
		}
	case *ast.Ident:
		c.instance(n)
	}
}

const asserted = "is in a type assertion, whose value may come from other code"

func isTypeGuard(e ast.Expr) bool {
	assertion, ok := e.(*ast.TypeAssertExpr)
	return ok && assertion.Type == nil
}

func is[T types.Type](t types.Type) bool {
	_, ok := t.Underlying().(T)
	return ok
}

// part returns a part of t's underlying type, or nil for an unknown type.
func part(t types.Type, i int) types.Type {
	if known(t) && !types.IsInterface(t) {
		if list := parts(t.Underlying()); i < len(list) {
			return list[i]
		}
	}
	return nil
}

func (c *checked) compare(x, y ast.Expr) {
	if t := c.TypeOf(y); known(t) && types.IsInterface(t) {
		x, y = y, x
	}
	c.flow(c.TypeOf(x), c.TypeOf(y))
}

// values returns the types of a list of expressions, or of a single call's results.
func (c *checked) values(list []ast.Expr) (all []types.Type) {
	for _, e := range list {
		if tuple, ok := c.TypeOf(e).(*types.Tuple); ok {
			return parts(tuple)
		}
		all = append(all, c.TypeOf(e))
	}
	return all
}

// assign pairs the types off. Where the code does not load, some have no partner.
func (c *checked) assign(to, from []types.Type) {
	n := max(len(to), len(from))
	to, from = append(to, make([]types.Type, n-len(to))...), append(from, make([]types.Type, n-len(from))...)
	for i := range n {
		c.flow(to[i], from[i])
	}
}

func (c *checked) assignTo(left, right []ast.Expr) {
	to := c.values(left)
	for i, e := range left {
		if name, ok := ast.Unparen(e).(*ast.Ident); ok && name.Name == "_" && i < len(to) {
			to[i] = types.Typ[types.UntypedNil] // which ties nothing
		}
	}
	c.assign(to, c.values(right))
}

// results returns the result types of the innermost function.
func (c *checked) results(stack []ast.Node) []types.Type {
	for _, n := range slices.Backward(stack) {
		switch n := n.(type) {
		case *ast.FuncLit:
			return parts(part(c.TypeOf(n), 1))
		case *ast.FuncDecl:
			return parts(part(c.TypeOf(n.Name), 1))
		}
	}
	return nil
}

func (c *checked) call(n *ast.CallExpr) {
	fun, args := c.TypeOf(n.Fun), c.values(n.Args)
	if c.Types[n.Fun].IsType() {
		c.assign([]types.Type{fun}, args)
		return
	}
	switch c.builtin(n.Fun) {
	case "", "append", "delete", "panic": // the checker gives these a signature for each call
	case "copy":
		if len(args) == 2 {
			c.flow(part(args[0], 0), part(args[1], 0))
		}
		return
	case "Sizeof":
		for _, t := range args {
			c.inside(t, false, make(map[types.Type]bool), func(s *site) { c.leave(s, "is measured by unsafe.Sizeof") })
		}
		return
	default:
		return
	}
	var params []types.Type
	if known(fun) && is[*types.Signature](fun) {
		signature := fun.Underlying().(*types.Signature)
		params = parts(signature.Params())
		if last := len(params) - 1; signature.Variadic() && !n.Ellipsis.IsValid() {
			params = append(params[:last], slices.Repeat([]types.Type{part(params[last], 0)}, max(0, len(args)-last))...)
		}
	}
	c.assign(params, args)
}

// builtin returns the name of the built-in function that e is, or "".
func (c *checked) builtin(e ast.Expr) string {
	name, _ := ast.Unparen(e).(*ast.Ident)
	if selector, ok := ast.Unparen(e).(*ast.SelectorExpr); ok {
		name = selector.Sel
	}
	if builtin, ok := c.Uses[name].(*types.Builtin); ok {
		return builtin.Name()
	}
	return ""
}

func (c *checked) literal(n *ast.CompositeLit) {
	t := c.TypeOf(n)
	if known(t) && is[*types.Pointer](t) { // &T is left out in an outer literal
		t = part(t, 0)
	}
	for i, value := range n.Elts {
		var key ast.Expr
		if pair, ok := value.(*ast.KeyValueExpr); ok {
			key, value = pair.Key, pair.Value
		}
		var to types.Type
		switch {
		case !known(t):
			c.flow(nil, c.TypeOf(key))
		case is[*types.Map](t):
			c.flow(part(t, 0), c.TypeOf(key))
			to = part(t, 1)
		case !is[*types.Struct](t):
			to = part(t, 0)
		case key != nil:
			to = c.TypeOf(key)
		default:
			to = part(t, i)
		}
		c.flow(to, c.TypeOf(value))
	}
}
