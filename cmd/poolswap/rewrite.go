package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"path"
	"slices"
	"strings"
)

const recyclerPath = `"github.com/fastlocal-go/fastlocal/recycler"`

// An edit replaces a stretch of the source.
type edit struct {
	from, to token.Pos
	text     string
}

// rewrite returns the new source, or nil if the file does not use sync.Pool.
func rewrite(path string, source []byte) ([]byte, error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, source, parser.ParseComments)
	if err != nil {
		return nil, err
	}
	syncSpec, syncName := imported(file, `"sync"`)
	if syncSpec == nil {
		return nil, nil
	}
	if syncName == "." {
		return nil, fmt.Errorf("%s: sync is imported with a dot, so its Pool cannot be told from others", path)
	}
	pools, syncStays, names := uses(file, syncName)
	if len(pools) == 0 {
		return nil, nil
	}

	var edits []edit
	spec, name := imported(file, recyclerPath)
	if spec == nil || name == "_" {
		text := recyclerPath
		for name = "recycler"; names[name]; text = name + " " + recyclerPath {
			name = "fast" + name
		}
		edits = append(edits, addImport(file, syncSpec, text))
	}
	if !syncStays {
		edits = append(edits, removeImport(file, syncSpec))
	}
	for _, qualifier := range pools {
		edits = append(edits, edit{qualifier.Pos(), qualifier.End(), name})
	}
	slices.SortFunc(edits, func(a, b edit) int { return cmp.Compare(b.from, a.from) })
	for _, e := range edits {
		source = slices.Concat(source[:files.Position(e.from).Offset], []byte(e.text), source[files.Position(e.to).Offset:])
	}
	return format.Source(source)
}

// imported returns the import of a quoted path, and the name that it goes by.
func imported(file *ast.File, quoted string) (*ast.ImportSpec, string) {
	for _, spec := range file.Imports {
		if spec.Path.Value == quoted {
			return spec, importName(spec)
		}
	}
	return nil, ""
}

func importName(spec *ast.ImportSpec) string {
	if spec.Name != nil {
		return spec.Name.Name
	}
	return path.Base(strings.Trim(spec.Path.Value, `"`))
}

// uses returns the qualifier of each sync.Pool, whether anything else of sync is
// used, and all the names that the file mentions.
func uses(file *ast.File, syncName string) (pools []*ast.Ident, others bool, names map[string]bool) {
	names = make(map[string]bool)
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.Ident:
			names[n.Name] = true
		case *ast.SelectorExpr:
			// Obj is set if a declaration in the file hides the package.
			if x, ok := n.X.(*ast.Ident); ok && x.Name == syncName && x.Obj == nil {
				if n.Sel.Name == "Pool" {
					pools = append(pools, x)
				} else {
					others = true
				}
			}
		}
		return true
	})
	return pools, others, names
}

func declarationOf(file *ast.File, spec *ast.ImportSpec) *ast.GenDecl {
	i := slices.IndexFunc(file.Decls, func(d ast.Decl) bool { return d.Pos() <= spec.Pos() && spec.End() <= d.End() })
	return file.Decls[i].(*ast.GenDecl)
}

// addImport adds an import at the end of the declaration that holds beside.
func addImport(file *ast.File, beside *ast.ImportSpec, text string) edit {
	d := declarationOf(file, beside)
	if d.Rparen.IsValid() {
		return edit{d.Rparen, d.Rparen, "\n" + text + "\n"}
	}
	return edit{d.End(), d.End(), "\nimport " + text}
}

func removeImport(file *ast.File, spec *ast.ImportSpec) edit {
	if d := declarationOf(file, spec); !d.Rparen.IsValid() {
		return edit{d.Pos(), d.End(), ""}
	}
	return edit{spec.Pos(), spec.End(), ""}
}
