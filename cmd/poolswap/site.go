package main

import (
	"fmt"
	"go/ast"
	"go/token"
	"path"
	"slices"
	"strconv"
	"strings"
)

const optOut = "poolswap:ignore"

// A site is one mention of sync.Pool. Sites are tied if values pass between them, so
// that all must change or none. Tied sites form a disjoint-set tree.
type site struct {
	position  token.Position
	spec      *ast.ImportSpec // of sync
	qualifier *ast.Ident      // nil with a dot import

	parent *site
	reason string // why this site itself must stay, as a predicate
	cause  *site  // in a root: a site of the tree that has a reason
}

func (s *site) root() *site {
	for s.parent != nil {
		if s.parent.parent != nil {
			s.parent = s.parent.parent
		}
		s = s.parent
	}
	return s
}

func (s *site) tie(other *site) {
	if a, b := s.root(), other.root(); a != b {
		b.parent = a
		if a.cause == nil {
			a.cause = b.cause
		}
	}
}

// leave keeps s as it is, with all that is tied to it. The first reason counts.
func (s *site) leave(reason string) {
	if s.reason == "" {
		s.reason = reason
	}
	if root := s.root(); root.cause == nil {
		root.cause = s
	}
}

// whyLeft returns "" if s can change.
func (s *site) whyLeft() string {
	switch cause := s.root().cause; {
	case cause == nil:
		return ""
	case s.reason != "":
		return "it " + s.reason
	default:
		return fmt.Sprintf("it is tied to %s, which %s", cause.position, cause.reason)
	}
}

func (f *file) leave(reason string) {
	for _, s := range f.sites {
		s.leave(reason)
	}
}

func (f *file) findSites(fset *token.FileSet) {
	for _, spec := range f.syntax.Imports {
		if importPath(spec) != "sync" {
			continue
		}
		name := importName(spec)
		ast.PreorderStack(f.syntax, nil, func(n ast.Node, stack []ast.Node) bool {
			// Obj is set if a declaration in the file hides the import.
			id, ok := n.(*ast.Ident)
			if !ok || id.Obj != nil {
				return true
			}
			s := &site{position: fset.PositionFor(id.Pos(), false), spec: spec}
			selector, _ := stack[len(stack)-1].(*ast.SelectorExpr)
			switch {
			case selector != nil && selector.X == id && id.Name == name && selector.Sel.Name == "Pool":
				s.qualifier = id
			case selector == nil && name == "." && id.Name == "Pool":
				s.leave("comes from a dot import")
			default:
				return true
			}
			f.sites = append(f.sites, s)
			return true
		})
	}
	if len(f.sites) > 0 {
		f.honourOptOuts(fset)
	}
}

// honourOptOuts leaves the sites on the line of an opt-out, and in the declaration,
// field or statement that it belongs to.
func (f *file) honourOptOuts(fset *token.FileSet) {
	for node, groups := range ast.NewCommentMap(fset, f.syntax, f.syntax.Comments) {
		for _, group := range groups {
			i := slices.IndexFunc(group.List, func(c *ast.Comment) bool {
				return strings.HasPrefix(strings.TrimSpace(c.Text[2:]), optOut)
			})
			if i < 0 {
				continue
			}
			line := fset.PositionFor(group.List[i].Pos(), false).Line
			for _, s := range f.sites {
				at := f.syntax.FileStart + token.Pos(s.position.Offset)
				if s.position.Line == line || node.Pos() <= at && at < node.End() {
					s.leave("is marked //" + optOut)
				}
			}
		}
	}
}

func importPath(spec *ast.ImportSpec) string {
	unquoted, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
	return unquoted
}

func importName(spec *ast.ImportSpec) string {
	if spec.Name != nil {
		return spec.Name.Name
	}
	return path.Base(importPath(spec))
}
