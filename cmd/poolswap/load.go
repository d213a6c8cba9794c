package main

import (
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A pkg is the files in one directory that have one package clause, whatever their
// build constraints.
type pkg struct {
	dir, name string
	fset      *token.FileSet
	files     []*file
	module    *module
	vendored  bool
	imported  bool // other packages can use what it exports
}

type file struct {
	path   string
	source []byte
	syntax *ast.File
	chosen bool // the arguments cover it
	built  bool // the go command builds it on this machine
	sites  []*site
}

// A directory is one in which the arguments cover some files.
type directory struct {
	path     string // as the user would write it
	resolved string // absolute, without symbolic links
	chosen   map[string]bool
	named    bool // its module holds an argument, and was not just met on the way down
}

// load returns the packages under roots that mention sync.Pool.
func load(roots []string) ([]*pkg, error) {
	dirs, err := find(roots)
	if err != nil {
		return nil, err
	}
	var all []*pkg
	modules := make(map[string]*module)
	for _, d := range dirs {
		packages, err := d.parse()
		if err != nil {
			return nil, err
		}
		root := moduleRoot(d.resolved)
		for _, p := range packages {
			if modules[root] == nil {
				modules[root] = newModule(root)
			}
			p.module = modules[root]
			p.module.add(p, d)
		}
		all = append(all, packages...)
	}
	return all, nil
}

func find(roots []string) (dirs []*directory, err error) {
	seen := make(map[string]*directory)
	for _, root := range roots {
		root = filepath.Clean(strings.TrimSuffix(root, "..."))
		target, err := resolve(root)
		if err != nil {
			return nil, err
		}
		home := moduleRoot(target)
		err = filepath.WalkDir(target, func(path string, e fs.DirEntry, err error) error {
			switch name := filepath.Base(path); {
			case e != nil && e.IsDir() && path != target && (name == "vendor" || name == "testdata" || hidden(name)):
				return fs.SkipDir
			case err != nil || !isGoFile(e):
				return err
			}
			parent := filepath.Dir(path)
			d := seen[parent]
			if d == nil {
				shown := filepath.Join(root, strings.TrimPrefix(path, target))
				d = &directory{path: filepath.Dir(shown), resolved: parent, chosen: make(map[string]bool)}
				if actual, _ := resolve(d.path); actual != parent { // root is a link to a file
					d.path = parent
				}
				seen[parent], dirs = d, append(dirs, d)
			}
			d.chosen[e.Name()] = true
			d.named = d.named || moduleRoot(parent) == home
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return dirs, nil
}

func resolve(path string) (string, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil || filepath.IsAbs(path) {
		return path, err
	}
	here, err := os.Getwd()
	if err == nil {
		here, err = filepath.EvalSymlinks(here)
	}
	return filepath.Join(here, path), err
}

func hidden(name string) bool { return name[0] == '.' || name[0] == '_' }

func isGoFile(e fs.DirEntry) bool {
	return (e.Type().IsRegular() || e.Type() == fs.ModeSymlink) && filepath.Ext(e.Name()) == ".go" && !hidden(e.Name())
}

// neverBuilt matches the start of a file that the go command leaves out everywhere.
var neverBuilt = regexp.MustCompile(`\A(?:\s*//.*\n)*\s*//go:build ignore\s*\n`)

// parse returns the directory's packages that mention sync.Pool.
func (d *directory) parse() ([]*pkg, error) {
	entries, err := os.ReadDir(d.path)
	if err != nil {
		return nil, err
	}
	fset := token.NewFileSet()
	var packages []*pkg
	for _, e := range entries {
		if !isGoFile(e) {
			continue
		}
		f := &file{path: filepath.Join(d.path, e.Name()), chosen: d.chosen[e.Name()]}
		if f.source, err = os.ReadFile(f.path); err != nil {
			return nil, err
		}
		if neverBuilt.Match(f.source) {
			continue
		}
		if f.syntax, err = parser.ParseFile(fset, f.path, f.source, parser.ParseComments); err != nil {
			return nil, err
		}
		if f.built, err = build.Default.MatchFile(d.path, e.Name()); err != nil {
			return nil, err
		}
		f.findSites(fset)
		switch {
		case !f.chosen:
			f.leave("is in a file that was not named")
		case ast.IsGenerated(f.syntax):
			f.leave("is in a generated file")
		case !e.Type().IsRegular():
			f.leave("is in a file behind a symbolic link")
		}
		name := f.syntax.Name.Name
		i := slices.IndexFunc(packages, func(p *pkg) bool { return p.name == name })
		if i < 0 {
			i, packages = len(packages), append(packages, &pkg{dir: d.path, name: name, fset: fset})
		}
		packages[i].files = append(packages[i].files, f)
	}
	for _, p := range packages {
		p.imported = p.name != "main" && !strings.HasSuffix(p.name, "_test") ||
			slices.ContainsFunc(packages, func(test *pkg) bool { return test.name == p.name+"_test" })
	}
	return slices.DeleteFunc(packages, func(p *pkg) bool { return len(p.sites()) == 0 }), nil
}

func (p *pkg) sites() (all []*site) {
	for _, f := range p.files {
		all = append(all, f.sites...)
	}
	return all
}

// declared returns the names that f declares in its package's scope, and its methods
// as Type.Name.
func (f *file) declared() (names []string) {
	for _, decl := range f.syntax.Decls {
		switch d := decl.(type) {
		case *ast.FuncDecl:
			names = append(names, receiver(d)+d.Name.Name)
		case *ast.GenDecl:
			for _, spec := range d.Specs {
				switch s := spec.(type) {
				case *ast.TypeSpec:
					names = append(names, s.Name.Name)
				case *ast.ValueSpec:
					for _, name := range s.Names {
						names = append(names, name.Name)
					}
				}
			}
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "_" || name == "init" })
}

func receiver(d *ast.FuncDecl) string {
	if d.Recv != nil && len(d.Recv.List) > 0 {
		for n := range ast.Preorder(d.Recv.List[0].Type) {
			if name, ok := n.(*ast.Ident); ok {
				return name.Name + "."
			}
		}
	}
	return ""
}
