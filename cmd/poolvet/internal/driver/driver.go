// Package driver runs an analyzer on packages and all that they import, a few packages at a time.
//
// The driver of golang.org/x/tools holds the syntax and the results of every package until it ends,
// which takes gigabytes. This one keeps only types and facts, and only while an importer needs them.
// It prints the same. It knows only facts about objects, and applies no fixes.
package driver

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"reflect"
	"runtime"
	"strings"
	"sync"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/packages"
)

// maxParallel bounds the packages in memory, whatever the number of processors.
const maxParallel = 4

// Run returns the diagnostics of the packages that match the patterns. A package that does not
// compile is left out with its importers, and is the cause of an error beside the others' results.
func Run(a *analysis.Analyzer, patterns []string, tests bool) (*checker.Graph, error) {
	const mode = packages.LoadImports | packages.NeedDeps | packages.NeedTypesSizes | packages.NeedModule
	graph := new(checker.Graph)
	roots, err := packages.Load(&packages.Config{Mode: mode, Tests: tests}, patterns...)
	if err != nil {
		return graph, err
	}
	if len(roots) == 0 {
		return graph, fmt.Errorf("%s matched no packages", strings.Join(patterns, " "))
	}
	actions := map[*packages.Package]*checker.Action{}
	for _, pkg := range roots {
		actions[pkg] = &checker.Action{Analyzer: a, Package: pkg, IsRoot: true}
		graph.Roots = append(graph.Roots, actions[pkg])
	}
	var wg sync.WaitGroup
	fset, slots := token.NewFileSet(), make(chan struct{}, min(runtime.GOMAXPROCS(0), maxParallel))
	units := map[*packages.Package]*unit{}
	for pkg := range packages.Postorder(roots) {
		pkg.Fset = fset
		u := &unit{pkg: pkg, imports: map[string]*unit{}, done: make(chan struct{}), facts: map[factKey]analysis.Fact{}}
		for path, imported := range pkg.Imports {
			u.imports[path] = units[imported]
		}
		units[pkg] = u
		wg.Go(func() {
			defer close(u.done)
			if u.await() {
				slots <- struct{}{}
				defer func() { <-slots }()
				if diagnostics := u.analyze(a); actions[pkg] != nil {
					actions[pkg].Diagnostics = diagnostics
				}
			}
		})
	}
	clear(units) // now only its importers keep a unit alive
	wg.Wait()
	if packages.PrintErrors(roots) > 0 {
		return graph, errors.New("packages with errors, and their importers, were not analyzed")
	}
	return graph, nil
}

// A unit is what the importers of a package need of it. They may read it once done is closed.
type unit struct {
	pkg     *packages.Package
	imports map[string]*unit
	done    chan struct{}
	types   *types.Package // nil after an error
	facts   map[factKey]analysis.Fact
}

type factKey struct {
	obj types.Object
	typ reflect.Type
}

// await waits for the imports, and reports whether the package can be analyzed.
func (u *unit) await() bool {
	for _, imported := range u.imports {
		if <-imported.done; imported.types == nil {
			return false
		}
	}
	return len(u.pkg.Errors) == 0
}

// Import implements types.Importer.
func (u *unit) Import(path string) (*types.Package, error) {
	if imported := u.imports[path]; imported != nil {
		return imported.types, nil
	}
	return nil, fmt.Errorf("no package %s", path)
}

func (u *unit) fail(err error) {
	u.pkg.Errors = append(u.pkg.Errors, packages.Error{Msg: err.Error()})
	if e, ok := errors.AsType[types.Error](err); ok {
		u.pkg.Errors[len(u.pkg.Errors)-1] = packages.Error{Pos: e.Fset.Position(e.Pos).String(), Msg: e.Msg}
	}
}

// check parses the package and checks its types. It returns the part of a pass that all analyzers share.
func (u *unit) check() analysis.Pass {
	pass := analysis.Pass{Fset: u.pkg.Fset, TypesSizes: u.pkg.TypesSizes, Module: new(analysis.Module), ReadFile: os.ReadFile}
	for _, name := range u.pkg.CompiledGoFiles {
		file, err := parser.ParseFile(pass.Fset, name, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			u.fail(err)
			return pass
		}
		pass.Files = append(pass.Files, file)
	}
	config := types.Config{Importer: u, Sizes: pass.TypesSizes, Error: u.fail}
	if m := u.pkg.Module; m != nil {
		if pass.Module.Path = m.Path; m.GoVersion != "" {
			config.GoVersion = "go" + m.GoVersion
		}
	}
	pass.TypesInfo = &types.Info{
		Types:        map[ast.Expr]types.TypeAndValue{},
		Defs:         map[*ast.Ident]types.Object{},
		Uses:         map[*ast.Ident]types.Object{},
		Implicits:    map[ast.Node]types.Object{},
		Instances:    map[*ast.Ident]types.Instance{},
		Scopes:       map[ast.Node]*types.Scope{},
		Selections:   map[*ast.SelectorExpr]*types.Selection{},
		FileVersions: map[*ast.File]string{},
	}
	pass.Pkg, _ = config.Check(u.pkg.PkgPath, pass.Fset, pass.Files, pass.TypesInfo) // the errors go to fail
	return pass
}

// collect adds u and all that it imports, directly or not.
func (u *unit) collect(units map[*types.Package]*unit) {
	if units[u.types] == nil {
		units[u.types] = u
		for _, imported := range u.imports {
			imported.collect(units)
		}
	}
}

func (u *unit) analyze(a *analysis.Analyzer) (diagnostics []analysis.Diagnostic) {
	if u.pkg.PkgPath == "unsafe" {
		u.types = types.Unsafe
		return nil
	}
	shared := u.check()
	if len(u.pkg.Errors) > 0 {
		return nil
	}
	u.types = shared.Pkg
	units := map[*types.Package]*unit{}
	u.collect(units)
	shared.Report = func(d analysis.Diagnostic) { diagnostics = append(diagnostics, d) }
	shared.ExportObjectFact = func(obj types.Object, fact analysis.Fact) { u.facts[factKey{obj, reflect.TypeOf(fact)}] = fact }
	shared.ImportObjectFact = func(obj types.Object, fact analysis.Fact) bool {
		var found analysis.Fact
		if owner := units[obj.Pkg()]; owner != nil {
			found = owner.facts[factKey{obj, reflect.TypeOf(fact)}]
		}
		if found != nil {
			reflect.ValueOf(fact).Elem().Set(reflect.ValueOf(found).Elem())
		}
		return found != nil
	}
	if _, err := run(a, shared); err != nil {
		u.fail(err)
	}
	return diagnostics
}

// run runs an analyzer after those that it requires.
func run(a *analysis.Analyzer, pass analysis.Pass) (any, error) {
	results := map[*analysis.Analyzer]any{}
	for _, required := range a.Requires {
		result, err := run(required, pass)
		if err != nil {
			return nil, err
		}
		results[required] = result
	}
	pass.Analyzer, pass.ResultOf = a, results
	return a.Run(&pass)
}
