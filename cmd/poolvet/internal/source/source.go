// Package source has what the analyzers share in dealing with source text: the comment that
// silences a report, and the imports that a fix needs.
package source

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"path"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/tools/go/analysis"
)

// Directive is the comment that silences a report.
const Directive = "//poolvet:ignore"

// File returns the file of the package that contains pos, or nil.
func File(pass *analysis.Pass, pos token.Pos) *ast.File {
	for _, file := range pass.Files {
		if file.FileStart <= pos && pos <= file.FileEnd {
			return file
		}
	}
	return nil
}

// Silenced returns a test for whether nothing is to be reported at a position in a file.
//
// A directive counts for its own line if that has code, for the whole file if it comes before the
// package clause, and otherwise for the line after its group of comments.
func Silenced(fset *token.FileSet, file *ast.File) func(token.Pos) bool {
	line := func(pos token.Pos) int { return fset.PositionFor(pos, false).Line }
	code := sync.OnceValue(func() map[int]bool {
		lines := map[int]bool{}
		for n := range ast.Preorder(file) {
			switch n.(type) {
			case *ast.Comment, *ast.CommentGroup:
			default:
				lines[line(n.Pos())], lines[line(n.End())] = true, true
			}
		}
		return lines
	})
	silenced := map[int]bool{}
	for _, group := range file.Comments {
		for _, c := range group.List {
			switch {
			case strings.Fields(c.Text)[0] != Directive:
			case c.Pos() < file.Package:
				return func(token.Pos) bool { return true }
			case code()[line(c.Pos())]:
				silenced[line(c.Pos())] = true
			default:
				silenced[line(group.End())+1] = true
			}
		}
	}
	return func(pos token.Pos) bool { return silenced[line(pos)] }
}

// Import returns the name by which code at pos can refer to a package, and the edit that imports
// it if that is needed. The package's name must be the last element of its path.
func Import(pass *analysis.Pass, file *ast.File, pos token.Pos, pkg string) (string, []analysis.TextEdit) {
	scope := pass.TypesInfo.Scopes[file].Innermost(pos)
	for _, spec := range file.Imports {
		if name := pass.TypesInfo.PkgNameOf(spec); name != nil && name.Imported().Path() == pkg {
			if _, found := scope.LookupParent(name.Name(), pos); found == name {
				return name.Name(), nil
			}
		}
	}
	name, spec := Unused(scope, pos, path.Base(pkg)), strconv.Quote(pkg)
	if name != path.Base(pkg) {
		spec = name + " " + spec
	}
	at, text := lineEnd(pass.Fset, file, file.Name.End()), "\n\nimport "+spec
	for _, decl := range file.Decls {
		imports, ok := decl.(*ast.GenDecl)
		if !ok || imports.Tok != token.IMPORT {
			break
		}
		at, text = lineEnd(pass.Fset, file, imports.End()), "\nimport "+spec
		if !imports.Lparen.IsValid() || len(imports.Specs) == 0 {
			continue
		}
		first, last := imports.Specs[0].(*ast.ImportSpec), imports.Specs[len(imports.Specs)-1].(*ast.ImportSpec)
		switch {
		case Standard(pkg):
			at, text = imports.Lparen+1, "\n\t"+spec+separator(pass.Fset, imports.Lparen, first.Pos())
		case Standard(strings.Trim(last.Path.Value, "\"`")):
			at, text = lineEnd(pass.Fset, file, last.End()), "\n\n\t"+spec
		default:
			at, text = lineEnd(pass.Fset, file, last.End()), "\n\t"+spec
		}
		break
	}
	return name, []analysis.TextEdit{{Pos: at, End: at, NewText: []byte(text)}}
}

// Standard reports whether an import path looks like one of the standard library.
func Standard(pkg string) bool {
	first, _, _ := strings.Cut(pkg, "/")
	return !strings.Contains(first, ".")
}

// separator returns a line break unless there is one between two positions.
func separator(fset *token.FileSet, a, b token.Pos) string {
	if fset.PositionFor(a, false).Line == fset.PositionFor(b, false).Line {
		return "\n"
	}
	return ""
}

// lineEnd returns pos, or the end of the comment that follows it on its line.
func lineEnd(fset *token.FileSet, file *ast.File, pos token.Pos) token.Pos {
	for _, group := range file.Comments {
		if c := group.List[0]; c.Pos() >= pos && c.Pos() <= pos+1 && separator(fset, pos, c.Pos()) != "" {
			return c.End()
		}
	}
	return pos
}

// Unused returns name, with a number added if it already means something at pos.
func Unused(scope *types.Scope, pos token.Pos, name string) string {
	for i, try := 2, name; ; i++ {
		if _, found := scope.LookupParent(try, pos); found == nil {
			return try
		}
		try = fmt.Sprint(name, i)
	}
}
