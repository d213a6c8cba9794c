package main

import (
	"bytes"
	"cmp"
	"go/ast"
	"go/format"
	"go/token"
	"slices"
	"strconv"
	"strings"
)

// An editor collects replacements in one file's source, by byte offsets.
type editor struct {
	*file
	newline string
	edits   []edit
}

type edit struct {
	from, to int
	text     string
}

// rewrite returns the source of f with the sites changed.
func rewrite(p *pkg, f *file, sites []*site) []byte {
	e := &editor{file: f, newline: "\n"}
	if line := e.lineEnd(e.offset(sites[0].spec.Pos())); bytes.HasSuffix(f.source[:line], []byte("\r\n")) {
		e.newline = "\r\n"
	}
	name, missing := recyclerName(p, f)
	swapped := make(map[*ast.Ident]bool)
	for _, s := range sites {
		e.replace(s.qualifier, name)
		swapped[s.qualifier] = true
	}
	for _, spec := range f.syntax.Imports {
		if !slices.ContainsFunc(sites, func(s *site) bool { return s.spec == spec }) {
			continue
		}
		stays := f.uses(importName(spec), swapped)
		switch {
		case missing != "" && !stays && !e.canMove(spec):
			e.replace(spec, missing)
			stays = true
		case missing != "":
			e.addImport(spec, missing)
		}
		if missing = ""; !stays {
			e.removeImport(spec)
		}
	}
	slices.SortFunc(e.edits, func(a, b edit) int { return cmp.Or(a.from-b.from, a.to-b.to) })
	var result []byte
	done := 0
	for _, edit := range e.edits {
		result = append(append(result, f.source[done:edit.from]...), edit.text...)
		done = edit.to
	}
	result = append(result, f.source[done:]...)

	// The longer name can shift a column of comments. A file that gofmt liked stays so.
	if bytes.Equal(e.gofmt(f.source), f.source) {
		return e.gofmt(result)
	}
	return result
}

// gofmt formats source, but keeps its line ends and its byte-order mark.
func (e *editor) gofmt(source []byte) []byte {
	text := bytes.TrimPrefix(source, []byte("\ufeff"))
	formatted, err := format.Source(bytes.ReplaceAll(text, []byte(e.newline), []byte("\n")))
	if err != nil {
		return source
	}
	return slices.Concat(source[:len(source)-len(text)], bytes.ReplaceAll(formatted, []byte("\n"), []byte(e.newline)))
}

// recyclerName returns what to call package recycler in f, and the import to add, if any.
func recyclerName(p *pkg, f *file) (name, missing string) {
	taken, declared := make(map[string]bool), make(map[string]bool)
	for n := range ast.Preorder(f.syntax) {
		if id, ok := n.(*ast.Ident); ok && id != f.syntax.Name {
			taken[id.Name] = true
			declared[id.Name] = declared[id.Name] || id.Obj != nil
		}
	}
	for _, spec := range f.syntax.Imports {
		if name := importName(spec); importPath(spec) == recyclerPath && name != "_" && name != "." && !declared[name] {
			return name, ""
		}
	}
	for _, other := range p.files {
		for _, name := range other.declared() {
			taken[name] = true
		}
	}
	missing = strconv.Quote(recyclerPath)
	for name = "recycler"; taken[name]; missing = name + " " + strconv.Quote(recyclerPath) {
		name = "fast" + name
	}
	return name, missing
}

// uses reports whether f uses the import called name, other than in the qualifiers given.
func (f *file) uses(name string, except map[*ast.Ident]bool) bool {
	for n := range ast.Preorder(f.syntax) {
		if selector, ok := n.(*ast.SelectorExpr); ok {
			if x, ok := selector.X.(*ast.Ident); ok && x.Name == name && x.Obj == nil && !except[x] {
				return true
			}
		}
	}
	return false
}

func (e *editor) offset(pos token.Pos) int { return int(pos - e.syntax.FileStart) }

func (e *editor) replace(n ast.Node, text string) {
	e.edits = append(e.edits, edit{e.offset(n.Pos()), e.offset(n.End()), text})
}

func (e *editor) insert(at int, text string) { e.edits = append(e.edits, edit{at, at, text}) }

func (e *editor) lineStart(at int) int { return bytes.LastIndexByte(e.source[:at], '\n') + 1 }

// lineEnd returns the start of the next line.
func (e *editor) lineEnd(at int) int {
	if i := bytes.IndexByte(e.source[at:], '\n'); i >= 0 {
		return at + i + 1
	}
	return len(e.source)
}

// around returns the text before and after n on its lines.
func (e *editor) around(n ast.Node) (before, after string) {
	from, to := e.offset(n.Pos()), e.offset(n.End())
	return string(e.source[e.lineStart(from):from]), string(e.source[to:e.lineEnd(to)])
}

// ownsLine reports whether n shares its line with nothing but a // comment.
func (e *editor) ownsLine(n ast.Node) bool {
	before, after := e.around(n)
	after, _, _ = strings.Cut(after, "//")
	return strings.TrimSpace(before+after) == ""
}

func (e *editor) declaration(spec *ast.ImportSpec) *ast.GenDecl {
	i := slices.IndexFunc(e.syntax.Decls, func(d ast.Decl) bool { return spec.End() <= d.End() })
	return e.syntax.Decls[i].(*ast.GenDecl)
}

// inLines reports whether d is a list in brackets with an import on each line.
func (e *editor) inLines(d *ast.GenDecl) bool {
	return !slices.ContainsFunc(d.Specs, func(s ast.Spec) bool { return !e.ownsLine(s) }) && d.Lparen.IsValid()
}

// canMove reports whether the line of spec can go without orphaning a comment or
// emptying a group. If not, the new import takes its place.
func (e *editor) canMove(spec *ast.ImportSpec) bool {
	d, at := e.declaration(spec), e.offset(spec.Pos())
	return e.inLines(d) && spec.Doc == nil && spec.Comment == nil && slices.ContainsFunc(d.Specs, func(s ast.Spec) bool {
		other := e.offset(s.Pos())
		return e.lineEnd(other) == e.lineStart(at) || e.lineEnd(at) == e.lineStart(other)
	})
}

// addImport adds text to the declaration that holds beside: in order among the first
// imports from outside the standard library, or else as a new group.
func (e *editor) addImport(beside *ast.ImportSpec, text string) {
	d := e.declaration(beside)
	switch {
	case !d.Lparen.IsValid() && e.ownsLine(d):
		e.insert(e.lineEnd(e.offset(d.End())), "import "+text+e.newline)
		return
	case !d.Lparen.IsValid():
		e.insert(e.offset(d.End()), "; import "+text)
		return
	case !e.inLines(d):
		e.insert(e.offset(beside.End()), "; "+text)
		return
	}
	indent, _ := e.around(beside)
	line, at := indent+text+e.newline, 0
	for _, s := range d.Specs {
		spec := s.(*ast.ImportSpec)
		start := e.lineStart(e.offset(spec.Pos()))
		if spec.Doc != nil {
			start = e.lineStart(e.offset(spec.Doc.Pos()))
		}
		if host, _, _ := strings.Cut(importPath(spec), "/"); at == 0 && strings.Contains(host, ".") {
			at = start
		}
		if at == start && importPath(spec) < recyclerPath {
			at = e.lineEnd(e.offset(spec.End()))
		}
	}
	if at == 0 {
		at, line = e.lineEnd(e.offset(d.Specs[len(d.Specs)-1].End())), e.newline+line
	}
	e.insert(at, line)
}

func (e *editor) removeImport(spec *ast.ImportSpec) {
	var n ast.Node = spec
	if d := e.declaration(spec); !d.Lparen.IsValid() {
		n = d
	}
	from, to := e.offset(n.Pos()), e.offset(n.End())
	if before, after := e.around(n); strings.TrimSpace(before+after) == "" {
		from, to = e.lineStart(from), e.lineEnd(to)
	} else {
		to += len(after) - len(strings.TrimLeft(after, "; \t"))
	}
	e.edits = append(e.edits, edit{from, to, ""})
}
