package main

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// A checked is a type-checked package, in which each site has an alias of its own.
type checked struct {
	*types.Info
	pkg    *types.Package
	fset   *token.FileSet
	errors []types.Error

	sites       map[*types.TypeName]*site
	definitions map[*types.TypeName]ast.Expr // of the package's own types
	at          token.Pos                    // the code being traced
}

// siteOf returns the site that t stands for: through aliases, as a type defined by a
// pool, or as an interface of this package. Such an interface has a site of its own,
// which is in no file, and is tied to the pools that it holds.
func (c *checked) siteOf(t types.Type) *site {
	switch t := t.(type) {
	case *types.Alias:
		if s := c.sites[t.Obj()]; s != nil {
			return s
		}
		return c.siteOf(t.Rhs())
	case *types.Named:
		definition := c.definitions[t.Obj()]
		switch u := t.Underlying().(type) {
		case *types.Struct:
			if definition != nil {
				return c.siteOf(c.TypeOf(definition))
			}
		case *types.Interface:
			if definition != nil && !u.Empty() && c.sites[t.Obj()] == nil {
				c.sites[t.Obj()] = &site{position: c.fset.PositionFor(t.Obj().Pos(), false)}
			}
			return c.sites[t.Obj()]
		}
	}
	return nil
}

// parts returns the types that t is written with. Those of a defined type are its
// type arguments.
func parts(t types.Type) (list []types.Type) {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		return slices.Collect(t.TypeArgs().Types())
	case *types.Map:
		return []types.Type{t.Key(), t.Elem()}
	case interface{ Elem() types.Type }:
		return []types.Type{t.Elem()}
	case *types.Signature:
		return []types.Type{t.Params(), t.Results()}
	case *types.Tuple:
		for v := range t.Variables() {
			list = append(list, v.Type())
		}
	case *types.Struct:
		for field := range t.Fields() {
			list = append(list, field.Type())
		}
	case *types.Interface:
		for method := range t.ExplicitMethods() {
			list = append(list, method.Type())
		}
		return slices.AppendSeq(list, t.EmbeddedTypes())
	}
	return list
}

// mentions returns the sites that t is written with.
func (c *checked) mentions(t types.Type) (list []*site) {
	if s := c.siteOf(t); s != nil {
		return []*site{s}
	}
	for _, part := range parts(t) {
		list = append(list, c.mentions(part)...)
	}
	return list
}

func (c *checked) leave(s *site, reason string) {
	if at := c.fset.PositionFor(c.at, false); s.reason == "" {
		s.leave(fmt.Sprintf("%s (%s:%d)", reason, at.Filename, at.Line))
	}
}

// expose leaves each site whose type another package can see, given a value of type t.
func (c *checked) expose(t types.Type, reason string) {
	seen := make(map[*types.Named]bool)
	var visit func(types.Type)
	visit = func(t types.Type) {
		if s := c.siteOf(t); s != nil {
			c.leave(s, reason)
		}
		for _, part := range parts(t) {
			visit(part)
		}
		named, ok := types.Unalias(t).(*types.Named)
		if !ok || named.Obj().Pkg() != c.pkg || seen[named.Origin()] {
			return
		}
		named = named.Origin()
		seen[named] = true
		for method := range named.Methods() {
			if method.Exported() {
				visit(method.Type())
			}
		}
		if u, ok := named.Underlying().(*types.Struct); ok {
			for field := range u.Fields() {
				if field.Exported() || field.Embedded() {
					visit(field.Type())
				}
			}
		} else {
			visit(named.Underlying())
		}
	}
	visit(t)
}

func known(t types.Type) bool { return t != nil && t.Underlying() != types.Typ[types.Invalid] }

// flow records that a value of type from is assigned to, converted to or compared
// with the type to.
func (c *checked) flow(to, from types.Type) {
	const inInterface = "goes into an interface, where other code may look for a sync.Pool"
	switch {
	case from == types.Typ[types.UntypedNil] || to == types.Typ[types.UntypedNil]:
	case !known(to) || !known(from) || types.Identical(to, from) || !types.IsInterface(to) && !types.IsInterface(from):
		c.unify(to, from, make(map[[2]types.Type]bool))
	case types.IsInterface(to) && c.siteOf(to) != nil && c.isPoolPointer(from):
		c.siteOf(to).tie(c.mentions(from)[0])
	default:
		c.expose(from, inInterface)
		if types.IsInterface(from) {
			c.expose(to, inInterface)
		} else { // its methods must still match
			for _, s := range c.mentions(to.Underlying()) {
				c.leave(s, inInterface)
			}
		}
	}
}

func (c *checked) isPoolPointer(t types.Type) bool {
	p, ok := types.Unalias(t).(*types.Pointer)
	return ok && c.siteOf(p.Elem()) != nil
}

// unify ties the sites in the same places of two types that must stay alike.
func (c *checked) unify(x, y types.Type, seen map[[2]types.Type]bool) {
	if x == y || seen[[2]types.Type{x, y}] {
		return
	}
	seen[[2]types.Type{x, y}] = true
	reason := "meets a type that is unknown here"
	if known(x) && known(y) {
		reason = "is shared with another package"
		sx, sy := c.siteOf(x), c.siteOf(y)
		px, py := parts(x), parts(y)
		if origin(x) == nil || origin(x) != origin(y) {
			px, py = parts(x.Underlying()), parts(y.Underlying())
		}
		switch {
		case sx != nil && sy != nil:
			sx.tie(sy)
			return
		case sx == nil && sy == nil && len(px) == len(py):
			for i := range px {
				c.unify(px[i], py[i], seen)
			}
			return
		case x.Underlying() == types.Typ[types.UnsafePointer] || y.Underlying() == types.Typ[types.UnsafePointer]:
			reason = "is used with package unsafe"
		}
	}
	c.expose(x, reason)
	c.expose(y, reason)
}

func origin(t types.Type) *types.Named {
	if named, ok := types.Unalias(t).(*types.Named); ok {
		return named.Origin()
	}
	return nil
}

// inside calls fn for each pool that is a field or an element of t, at any depth. With
// promoted it follows embedded fields only, and those also through pointers.
func (c *checked) inside(t types.Type, promoted bool, seen map[types.Type]bool, fn func(*site)) {
	if !known(t) || seen[t] {
		return
	}
	seen[t] = true
	if s := c.siteOf(t); s != nil {
		fn(s)
		return
	}
	switch u := t.Underlying().(type) {
	case *types.Pointer:
		if promoted {
			c.inside(u.Elem(), promoted, seen, fn)
		}
	case *types.Array:
		c.inside(u.Elem(), promoted, seen, fn)
	case *types.Struct:
		for field := range u.Fields() {
			if field.Embedded() || !promoted {
				c.inside(field.Type(), promoted, seen, fn)
			}
		}
	}
}
