package main

import (
	"fmt"
	"go/ast"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"github.com/fastlocal-go/fastlocal/recycler"
)

// trace ties and leaves the sites in files. The map namesakes is shared by the variants of p.
func (c *checked) trace(p *pkg, files []*file, namesakes map[string]*site) {
	c.definitions = make(map[*types.TypeName]ast.Expr)
	var objects []types.Object
	for _, f := range p.files {
		for n := range ast.Preorder(f.syntax) {
			switch n := n.(type) {
			case *ast.TypeSpec:
				if name, ok := c.Defs[n.Name].(*types.TypeName); ok {
					c.definitions[name] = n.Type
				}
			case *ast.Ident:
				if object := c.Defs[n]; object != nil {
					objects = append(objects, object)
				}
			}
		}
	}
	fields := make(map[string][]types.Type)
	for _, object := range objects {
		c.at = object.Pos()
		global := object.Parent() == c.pkg.Scope()
		if global && object.Exported() && p.imported {
			c.expose(object.Type(), "is in the package's exported API")
		}
		if _, isFunc := object.(*types.Func); global || isFunc {
			c.tieNamesakes(object, namesakes)
		}
		if object.Parent() == nil { // a field or a method
			fields[object.Name()] = append(fields[object.Name()], object.Type())
		}
	}
	for _, f := range files {
		c.linknames(f)
		ast.PreorderStack(f.syntax, nil, func(n ast.Node, stack []ast.Node) bool {
			c.at = n.Pos()
			if selector, ok := n.(*ast.SelectorExpr); ok && c.Uses[selector.Sel] == nil {
				for _, t := range fields[selector.Sel.Name] { // it could be any of them
					c.flow(nil, t)
				}
			}
			if c.redeclares(n) {
				return false
			}
			c.visit(n, stack)
			return true
		})
	}
}

// tieNamesakes ties the sites of declarations with one name. Those are the same thing
// under other build constraints, or methods that may satisfy one interface.
func (c *checked) tieNamesakes(object types.Object, namesakes map[string]*site) {
	t := object.Type()
	if _, isType := object.(*types.TypeName); isType && c.siteOf(t) == nil && known(t) {
		t = t.Underlying()
	}
	for i, s := range c.mentions(t) {
		key := fmt.Sprint(object.Name(), object.Parent() == nil, i)
		if first := namesakes[key]; first != nil {
			first.tie(s)
		} else {
			namesakes[key] = s
		}
	}
}

// redeclares reports whether n lost to another file's declaration. It wins in another variant.
func (c *checked) redeclares(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.FuncDecl:
		return c.Defs[n.Name] == nil
	case *ast.ValueSpec:
		return !slices.ContainsFunc(n.Names, func(name *ast.Ident) bool { return c.Defs[name] != nil })
	}
	return false
}

func (c *checked) linknames(f *file) {
	for _, group := range f.syntax.Comments {
		for _, comment := range group.List {
			if words := strings.Fields(comment.Text); len(words) > 1 && words[0] == "//go:linkname" {
				if object := c.pkg.Scope().Lookup(words[1]); object != nil {
					c.at = comment.Pos()
					c.expose(object.Type(), "is shared through go:linkname")
				}
			}
		}
	}
}

// embedding leaves the pools embedded in t, if a method that only recycler.Pool has
// could hide another that t gets by embedding.
func (c *checked) embedding(t types.Type) {
	for method := range reflect.TypeFor[*recycler.Pool]().Methods() {
		if method.Name == "Get" || method.Name == "Put" {
			continue
		}
		if _, index, _ := types.LookupFieldOrMethod(t, true, c.pkg, method.Name); len(index) > 1 {
			c.inside(t, true, make(map[types.Type]bool), func(s *site) {
				c.leave(s, "is embedded, and recycler.Pool's "+method.Name+" would hide another")
			})
		}
	}
}

// containers are the packages whose generic code never looks at a value's dynamic type.
var containers = []string{"iter", "maps", "slices", "sync", "sync/atomic", "weak"}

// instance handles a name that may be of a generic function or type.
func (c *checked) instance(name *ast.Ident) {
	instance, ok := c.Instances[name]
	if !ok {
		return
	}
	if p := c.Uses[name].Pkg(); p == nil || !slices.Contains(containers, p.Path()) {
		for t := range instance.TypeArgs.Types() {
			c.expose(t, "is a type argument of generic code, which may look for a sync.Pool")
		}
	}
}
