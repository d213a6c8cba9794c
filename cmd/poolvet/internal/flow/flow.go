package flow

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"reflect"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/ctrlflow"
	"golang.org/x/tools/go/ssa"
)

// A Kind is a kind of fault.
type Kind int

// The kinds of fault. From Returned to Spawned, they say how memory outlives its release.
const (
	Used Kind = iota
	ReleasedTwice
	Returned
	Stored
	Sent
	Spawned
	Leaked
)

// A Finding is a fault on some path.
type Finding struct {
	Kind Kind
	// Pos is the place to report. For a call it is the opening parenthesis.
	Pos token.Pos
	// Other is the release, or for Leaked the place at which the buffer is lost.
	Other token.Pos
	// Counted tells a reference-counted object from an ordinary pooled one.
	Counted bool
	// Intact says that the memory was not yet released at Pos, so a copy made there would be good.
	Intact bool
	// Result is the index of the result, for Returned.
	Result int
}

// Analyzer exports the facts of a package. Its result is the faults, in the order of their positions.
var Analyzer = &analysis.Analyzer{
	Name:       "poolflow",
	Doc:        "follow pooled objects through functions",
	Requires:   []*analysis.Analyzer{ctrlflow.Analyzer},
	FactTypes:  []analysis.Fact{new(summary), new(reusedField)},
	ResultType: reflect.TypeFor[[]Finding](),
	Run:        func(pass *analysis.Pass) (any, error) { return check(pass), nil },
}

// A checker holds what is known about one package.
type checker struct {
	pass      *analysis.Pass
	summaries map[*ssa.Function]*summary
	findings  []Finding
}

func check(pass *analysis.Pass) []Finding {
	if opaquePackage(pass.Pkg.Path()) {
		return nil
	}
	c := &checker{pass: pass, summaries: map[*ssa.Function]*summary{}}
	funcs := build(pass)
	c.findReusedFields(funcs)
	for _, fn := range funcs {
		sum := c.analyze(fn)
		if obj, ok := fn.Object().(*types.Func); ok && sum != nil && obj.Exported() {
			pass.ExportObjectFact(obj, sum)
		}
	}
	// Of the findings at one place, keep one. It is Intact only if all are.
	slices.SortStableFunc(c.findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.Pos, b.Pos), a.Result-b.Result, bit(a.Intact)-bit(b.Intact))
	})
	return slices.CompactFunc(c.findings, func(a, b Finding) bool { return a.Pos == b.Pos && a.Result == b.Result })
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// build returns the package's functions in SSA form: the declared ones, the initializer, and the
// literals in those. The analyzer buildssa would also build the runtime, for nothing.
func build(pass *analysis.Pass) []*ssa.Function {
	program := ssa.NewProgram(pass.Fset, 0)
	program.SetNoReturn(pass.ResultOf[ctrlflow.Analyzer].(*ctrlflow.CFGs).NoReturn)
	for _, imported := range pass.Pkg.Imports() {
		program.CreatePackage(imported, nil, nil, true)
	}
	pkg := program.CreatePackage(pass.Pkg, pass.Files, pass.TypesInfo, false)
	pkg.Build()
	var funcs []*ssa.Function
	for _, file := range pass.Files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				funcs = append(funcs, program.FuncValue(pass.TypesInfo.Defs[decl.Name].(*types.Func)))
			}
		}
	}
	funcs = append(funcs, pkg.Func("init"))
	for i := 0; i < len(funcs); i++ {
		funcs = append(funcs, funcs[i].AnonFuncs...)
	}
	return funcs
}

// summary returns what a call of fn does, or nil if that is unknown.
func (c *checker) summary(fn *ssa.Function) *summary {
	if origin := fn.Origin(); origin != nil && fn.Parent() == nil {
		fn = origin
	}
	if fn.Blocks != nil {
		return c.analyze(fn)
	}
	sum := new(summary)
	if obj, ok := fn.Object().(*types.Func); ok && c.pass.ImportObjectFact(obj.Origin(), sum) {
		return sum
	}
	return nil
}

// maxBlock is more instructions than anyone writes in a row. A generated table in a package's
// initializer can have so many that their walk takes a gigabyte.
const maxBlock = 20_000

// analyze walks fn, once. While it does, a recursive call of fn is unknown.
func (c *checker) analyze(fn *ssa.Function) *summary {
	if _, ok := c.summaries[fn]; !ok && fn.Blocks != nil {
		c.summaries[fn] = nil
		if !slices.ContainsFunc(fn.Blocks, func(b *ssa.BasicBlock) bool { return len(b.Instrs) > maxBlock }) {
			c.summaries[fn] = walk(c, fn)
		}
	}
	return c.summaries[fn]
}
