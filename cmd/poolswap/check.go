package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"
)

// analyse decides which of p's sites must stay. It returns an error if p does not
// load. The sites are decided then too: one that meets an unknown type stays.
//
// Each site is made to name an alias of its own for sync.Pool. The type checker carries
// aliases along, so the type of any expression then shows which sites it came from.
func analyse(p *pkg) (loadErr error) {
	c := &checker{pkg: p, sites: make(map[string]*site), newPool: standIn("recycler").Scope().Lookup("Pool").Type()}
	if c.sync, loadErr = p.module.Import("sync"); loadErr != nil {
		c.sync = standIn("sync")
	}
	variants, namesakes := p.variants(), make(map[string]*site)
	var baseline []map[token.Pos]bool
	for i, v := range variants {
		result := c.check(v, nil)
		baseline = append(baseline, result.errorPlaces())
		if i == 0 && loadErr == nil {
			loadErr = result.loadError(p)
		}
		result.trace(p, v.traced, namesakes)
	}

	// The last word is the type checker's: the change must bring no new error.
	broken := func(swapped map[*site]bool) string {
		for i, v := range variants {
			for _, err := range c.check(v, swapped).errors {
				if !baseline[i][err.Pos] {
					return p.fset.Position(err.Pos).String()
				}
			}
		}
		return ""
	}
	var roots []*site
	swapped := make(map[*site]bool)
	for _, s := range p.sites() {
		if root := s.root(); root.cause == nil && !swapped[root] {
			swapped[root], roots = true, append(roots, root)
		}
	}
	if len(roots) > 0 && broken(swapped) != "" {
		clear(swapped)
		for _, root := range roots {
			swapped[root] = true
			if place := broken(swapped); place != "" {
				delete(swapped, root)
				root.leave("would not compile (" + place + ")")
			}
		}
	}
	return loadErr
}

// A variant is an order in which to check a package's files. Where build constraints
// let several files declare one name, the first wins.
type variant struct {
	traced []*file
	rest   []*file // only for what they declare
}

// variants returns this machine's build, and then enough others for each declaration
// to win in one.
func (p *pkg) variants() []variant {
	var built, others []*file
	for _, f := range p.files {
		if f.built {
			built = append(built, f)
		} else {
			others = append(others, f)
		}
	}
	list := []variant{{traced: built}}
	for waiting := others; len(waiting) > 0; {
		var first, later []*file
		taken := make(map[string]bool)
		for _, f := range waiting {
			names := f.declared()
			if slices.ContainsFunc(names, func(name string) bool { return taken[name] }) {
				later = append(later, f)
				continue
			}
			first = append(first, f)
			for _, name := range names {
				taken[name] = true
			}
		}
		rest := slices.DeleteFunc(slices.Clone(others), func(f *file) bool { return slices.Contains(first, f) })
		list, waiting = append(list, variant{append(first, built...), rest}), later
	}
	return list
}

type checker struct {
	pkg     *pkg
	sync    *types.Package
	newPool types.Type
	sites   map[string]*site // by the import path of the alias
}

// standIn returns a package with a Pool that has the API of sync's, and is another type.
func standIn(name string) *types.Package {
	fset := token.NewFileSet()
	f, err := parser.ParseFile(fset, "", "package "+name+`
		type Pool struct { New func() any; state int }
		func (*Pool) Get() any
		func (*Pool) Put(any)`, 0)
	if err != nil {
		panic(err)
	}
	p, err := (&types.Config{IgnoreFuncBodies: true}).Check(name, fset, []*ast.File{f}, nil)
	if err != nil {
		panic(err)
	}
	return p
}

type importerFunc func(path string) (*types.Package, error)

func (f importerFunc) Import(path string) (*types.Package, error) { return f(path) }

// check type-checks v as if the trees with the roots in swapped had changed.
func (c *checker) check(v variant, swapped map[*site]bool) *checked {
	result := &checked{fset: c.pkg.fset, sites: make(map[*types.TypeName]*site), Info: &types.Info{
		Types:     make(map[ast.Expr]types.TypeAndValue),
		Defs:      make(map[*ast.Ident]types.Object),
		Uses:      make(map[*ast.Ident]types.Object),
		Instances: make(map[*ast.Ident]types.Instance),
	}}
	config := types.Config{
		FakeImportC: true,
		Error:       func(err error) { result.errors = append(result.errors, err.(types.Error)) }, //nolint:errorlint // as Config.Error promises
		Importer: importerFunc(func(path string) (*types.Package, error) {
			s := c.sites[path]
			if path == "sync" {
				return c.sync, nil
			} else if s == nil {
				return c.pkg.module.Import(path)
			}
			pool := c.sync.Scope().Lookup("Pool").Type()
			if swapped[s.root()] {
				pool = c.newPool
			}
			p := types.NewPackage(path, "sync")
			alias := types.NewAlias(types.NewTypeName(token.NoPos, p, "Pool", nil), pool).Obj()
			p.Scope().Insert(alias)
			p.MarkComplete()
			result.sites[alias] = s
			return p, nil
		}),
	}
	var files []*ast.File
	for _, f := range slices.Concat(v.traced, v.rest) {
		syntax := *f.syntax
		for _, s := range f.sites {
			if s.qualifier == nil {
				continue
			}
			name := fmt.Sprint("sync·", int(s.qualifier.Pos())) // no source can use it
			defer func(original string) { s.qualifier.Name = original }(s.qualifier.Name)
			s.qualifier.Name, c.sites[name] = name, s
			spec := &ast.ImportSpec{Name: ast.NewIdent(name), Path: &ast.BasicLit{Kind: token.STRING, Value: strconv.Quote(name)}}
			syntax.Decls = append([]ast.Decl{&ast.GenDecl{Tok: token.IMPORT, Specs: []ast.Spec{spec}}}, syntax.Decls...)
		}
		files = append(files, &syntax)
	}
	result.pkg, _ = config.Check(c.pkg.name, c.pkg.fset, files, result.Info) // config.Error has them all
	return result
}

// errorPlaces identifies the errors. Their text would not do, since that names types.
func (c *checked) errorPlaces() map[token.Pos]bool {
	set := make(map[token.Pos]bool)
	for _, err := range c.errors {
		set[err.Pos] = true
	}
	return set
}

// loadError returns the first error that leaves a type unknown.
func (c *checked) loadError(p *pkg) error {
	for _, err := range c.errors {
		// An external test may use names from test files, which are not in export data.
		expected := strings.HasSuffix(p.name, "_test") && strings.Contains(err.Msg, "undefined")
		if !err.Soft && !expected {
			return err
		}
	}
	return nil
}
