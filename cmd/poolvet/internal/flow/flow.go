// Package flow follows pooled objects through the functions of a package.
//
// Each function is executed symbolically. A [node] names a piece of memory, and a [state] says
// what points where and what has been released. Paths that agree about the pooled objects are
// merged where they meet, and the others stay apart, each with the conditions that led to it. So
// the cost follows the number of ways in which a function treats its objects, not that of its
// paths. What a function does to its arguments becomes a [Summary], which stands in for it at each
// call, in any package.
//
// Whatever is unknown, or past a limit, is resolved in favour of silence.
package flow

import (
	"go/ast"
	"go/token"
	"go/types"
	"reflect"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/ctrlflow"
	"golang.org/x/tools/go/ssa"
)

// These limits make the time linear in the size of a function.
const (
	maxDepth    = 12  // steps in the name of a node
	maxTargets  = 8   // nodes that one value may point to
	maxCells    = 256 // cells in a state that is not crowded
	maxStates   = 32  // states kept apart at one point
	maxOutcomes = 8   // outcomes in a summary
	maxStores   = 32  // stores in an outcome
	maxLeaves   = 64  // pointers followed when a struct is copied
	maxRefs     = 4   // references counted beyond the first

	// The work that a function may take, in instructions executed and cells visited.
	baseBudget           = 300_000
	eventfulBudget       = 2_000_000 // more, if it may have a fault
	budgetPerInstruction = 200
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
	FactTypes:  []analysis.Fact{new(summaryFact), new(fieldFact)},
	ResultType: reflect.TypeFor[[]Finding](),
	Run:        func(pass *analysis.Pass) (any, error) { return check(pass), nil },
}

// A checker holds what is known about one package.
type checker struct {
	pass      *analysis.Pass
	summaries map[*ssa.Function]*Summary
	owned     map[*types.Var]bool
	leaves    map[types.Type][]path
	variables map[*ssa.Global]*ssa.Function // of those that are assigned one function, once
	findings  []Finding
}

func check(pass *analysis.Pass) []Finding {
	if opaquePackage(pass.Pkg.Path()) {
		return nil
	}
	c := &checker{
		pass:      pass,
		summaries: map[*ssa.Function]*Summary{},
		owned:     map[*types.Var]bool{},
		leaves:    map[types.Type][]path{},
	}
	funcs := build(pass)
	c.classifyFields(funcs)
	for _, v := range c.findFunctionVariables(funcs) {
		if sum := c.variableSummary(v); sum != nil && v.Object().Exported() {
			c.export(v.Object(), sum)
		}
	}
	for _, fn := range funcs {
		sum := c.analyze(fn)
		if obj, ok := fn.Object().(*types.Func); ok && sum != nil && obj.Exported() {
			c.export(obj, sum)
		}
	}
	slices.SortStableFunc(c.findings, func(a, b Finding) int { return int(a.Pos - b.Pos) })
	return slices.CompactFunc(c.findings, func(a, b Finding) bool { return a.Pos == b.Pos && a.Result == b.Result })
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
func (c *checker) summary(fn *ssa.Function) *Summary {
	if origin := fn.Origin(); origin != nil && fn.Parent() == nil {
		fn = origin
	}
	obj, _ := fn.Object().(*types.Func)
	if wrapper := fn.Syntax() == nil && fn.Blocks != nil; obj == nil || wrapper {
		return c.analyze(fn)
	}
	sum, ok := c.summaries[fn]
	if ok && fn.Blocks == nil {
		return sum
	}
	// Package refio is checked against what its own functions really do.
	if sum = model(obj); sum == nil || fn.Blocks != nil && obj.Pkg().Path() == refio {
		if fn.Blocks != nil {
			return c.analyze(fn)
		}
		sum = c.imported(obj.Origin())
	}
	if fn.Blocks == nil {
		c.summaries[fn] = sum
	}
	return sum
}

// analyze executes fn, once. While it does, a recursive call of fn is unknown.
func (c *checker) analyze(fn *ssa.Function) *Summary {
	sum, ok := c.summaries[fn]
	if ok || fn.Blocks == nil {
		return sum
	}
	c.summaries[fn] = nil
	sum = newFrame(c, fn).run()
	c.summaries[fn] = sum
	return sum
}
