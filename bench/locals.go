package main

import (
	"context"
	"runtime"
	"slices"
	"sync"

	jtolds "github.com/jtolds/gls"
	"github.com/petermattis/goid"
	"github.com/timandy/routine"

	"github.com/fastlocal-go/fastlocal/compat/gls"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internalmap"
)

const (
	maxLocals = 128

	byRoutine  = "timandy/routine"
	byBaseline = "map baseline"
	bySyncMap  = "sync.Map by id"
	byJtolds   = "jtolds/gls"
	byContext  = "context.Value, 5 deep"
	byMap      = "its map look-up alone"
	byIndex    = "internalmap.Get"
	byGoid     = "goid.Get"
)

// Each storage holds the same pointer, which no peer has to box. The arrays have 256
// elements so that a uint8 indexes them without a bounds check.
var (
	value = new(1)

	locals   [256]ftl.Local[*int]
	indexes  [256]internalmap.Index
	routines [256]routine.ThreadLocal[*int]
	keys     [256]any
	sharded  baseline
	byID     sync.Map // of goroutine id to *[]*int
	manager  = jtolds.NewContextManager()
)

func init() {
	type key int
	for i := range maxLocals {
		routines[i], keys[i] = routine.NewThreadLocal[*int](), key(i)
		indexes[i] = internalmap.NewIndex()
	}
}

// withStorage sets k variables in every storage for the time that fn runs.
func withStorage(k int, fn func(ctx context.Context)) {
	own, scoped, indexed := map[any]any{}, jtolds.Values{}, make([]*int, k)
	for i := range k {
		locals[i].Set(value)
		routines[i].Set(value)
		own[keys[i]], scoped[keys[i]], indexed[i] = value, value, value
	}
	sharded.reset(own)
	defer sharded.reset(nil)
	byID.Store(goid.Get(), &indexed)
	defer byID.Delete(goid.Get())
	ctx := context.Background()
	for i := range 5 {
		ctx = context.WithValue(ctx, keys[i], value)
	}
	manager.SetValues(scoped, func() { fn(ctx) })
}

// A loop does one operation n times, going round the variables under the mask. Each is
// written out, so that the compiler treats the operation as in a user's own loop.
type loop func(ctx context.Context, n int, mask uint8) (sum int)

var gets = map[string]loop{
	"Get": func(_ context.Context, n int, mask uint8) (sum int) {
		for i := range n {
			sum += *locals[uint8(i)&mask].Get()
		}
		return sum
	},
	"GetIn": func(_ context.Context, n int, mask uint8) (sum int) {
		m := ftl.Current()
		for i := range n {
			sum += *locals[uint8(i)&mask].GetIn(m)
		}
		return sum
	},
	byIndex: func(_ context.Context, n int, mask uint8) (sum int) {
		fthread.Run(func() { // so that it has the map to itself, as the locals do
			for i := range int(mask) + 1 {
				internalmap.Set(indexes[i], value)
			}
			sum = getIndexed(n, mask)
		})
		return sum
	},
	byGoid: func(_ context.Context, n int, _ uint8) (sum int) {
		for range n {
			sum += int(goid.Get())
		}
		return sum
	},
	byRoutine: func(_ context.Context, n int, mask uint8) (sum int) {
		for i := range n {
			sum += *routines[uint8(i)&mask].Get()
		}
		return sum
	},
	byBaseline: func(_ context.Context, n int, mask uint8) (sum int) {
		for i := range n {
			sum += *sharded.get(keys[uint8(i)&mask]).(*int)
		}
		return sum
	},
	bySyncMap: func(_ context.Context, n int, mask uint8) (sum int) {
		for i := range n {
			own, _ := byID.Load(goid.Get())
			sum += *(*own.(*[]*int))[uint8(i)&mask]
		}
		return sum
	},
	byJtolds: func(_ context.Context, n int, mask uint8) (sum int) {
		for i := range n {
			v, _ := manager.GetValue(keys[uint8(i)&mask])
			sum += *v.(*int)
		}
		return sum
	},
	byContext: func(ctx context.Context, n int, _ uint8) (sum int) {
		for range n {
			sum += *ctx.Value(keys[0]).(*int)
		}
		return sum
	},
	byMap: func(_ context.Context, n int, mask uint8) (sum int) {
		own := sharded.own()
		for i := range n {
			sum += *own[keys[uint8(i)&mask]].(*int)
		}
		return sum
	},
	"gls.Get": func(_ context.Context, n int, mask uint8) (sum int) {
		gls.ResetGls(gls.GoID(), sharded.own())
		defer gls.DeleteGls(gls.GoID())
		for i := range n {
			sum += *gls.Get(keys[uint8(i)&mask]).(*int)
		}
		return sum
	},
}

//go:noinline
func getIndexed(n int, mask uint8) (sum int) {
	for i := range n {
		sum += *internalmap.Get(indexes[uint8(i)&mask]).(*int)
	}
	return sum
}

// An int is what most programs count with. Storage that holds an interface must box it.
var (
	number        ftl.Local[int]
	routineNumber = routine.NewThreadLocal[int]()
)

var setNumbers = map[string]loop{
	"Set": func(_ context.Context, n int, _ uint8) int {
		for i := range n {
			number.Set(i)
		}
		return number.Get()
	},
	byRoutine: func(_ context.Context, n int, _ uint8) int {
		for i := range n {
			routineNumber.Set(i)
		}
		return routineNumber.Get()
	},
	byBaseline: func(_ context.Context, n int, _ uint8) int {
		for i := range n {
			sharded.set(keys[0], i)
		}
		return n
	},
}

var setPointers = map[string]loop{
	"Set": func(_ context.Context, n int, _ uint8) int {
		for range n {
			locals[0].Set(value)
		}
		return *locals[0].Get()
	},
	byRoutine: func(_ context.Context, n int, _ uint8) int {
		for range n {
			routines[0].Set(value)
		}
		return *routines[0].Get()
	},
	byBaseline: func(_ context.Context, n int, _ uint8) int {
		for range n {
			sharded.set(keys[0], value)
		}
		return n
	},
}

// inLoops makes contenders that run on goroutines from start, with k variables set.
func inLoops(loops map[string]loop, k int, start func(func()), names ...string) (list []contender) {
	for _, name := range names {
		list = append(list, contender{name: name, run: func(n int) {
			start(func() {
				withStorage(k, func(ctx context.Context) { keep(loops[name](ctx, n, uint8(k-1))) })
			})
		}})
	}
	return list
}

// fourLocals reads four locals in turn. Indexes are given out in the order of first use, so
// those of every fourth local have the same first slot in a table of four.
func fourLocals() ([]contender, func()) {
	all := new([16]ftl.Local[*int])
	fthread.Run(func() {
		for i := range all {
			all[i].Set(value)
		}
	})
	every := func(step int) func(int) {
		four := [4]*ftl.Local[*int]{&all[0], &all[step], &all[2*step], &all[3*step]}
		return func(n int) { onFast(func() { keep(getFour(&four, n)) }) }
	}
	return []contender{{name: "apart", run: every(1)}, {name: "colliding", run: every(4)}}, nil
}

//go:noinline
func getFour(four *[4]*ftl.Local[*int], n int) (sum int) {
	for _, l := range four {
		l.Set(value)
	}
	for i := range n {
		sum += *four[i&3].Get()
	}
	return sum
}

func onPlain(fn func()) { onCores(1, fn) }

func onFast(fn func()) { must(0, fthread.Start(fn).Wait()) }

func localGroups() []group {
	const section = "Locals"
	many := inLoops(gets, maxLocals, onFast, "Get")[0]
	many.name = "Get, 128 locals, fthread"
	allCores := inLoops(gets, 1, func(fn func()) { onCores(runtime.GOMAXPROCS(0), fn) }, "Get")[0]
	allCores.name = "Get on all cores"
	return []group{{
		section: section, name: "Get",
		setUp: fixed(append(inLoops(gets, 1, onPlain, "Get", "GetIn", byIndex, byGoid, byRoutine, byBaseline), many)...),
		compare: []comparison{
			{ours: "Get", peer: byGoid, target: target{time: 1.7}},
			{ours: "Get", peer: byRoutine, target: target{speed: 3.5}},
			{ours: "Get", peer: byBaseline, target: target{speed: 7}},
			{ours: "GetIn", peer: byGoid, target: target{time: 1}},
			{ours: many.name, peer: "Get", target: target{time: 1.15}},
			{ours: byIndex, peer: "Get", target: target{time: 1.2}},
		},
	}, {
		section: section, name: "Get, other storages",
		setUp: fixed(inLoops(gets, 1, onPlain, "Get", "gls.Get", bySyncMap, byJtolds, byContext, byBaseline, byMap)...),
		compare: append(against("Get", target{}, bySyncMap, byJtolds, byContext),
			comparison{ours: "gls.Get", peer: byBaseline, target: target{speed: 1.5}}, comparison{ours: "gls.Get", peer: byMap}),
	}, {
		section: section, name: "Set an int",
		setUp: fixed(inLoops(setNumbers, 1, onPlain, "Set", byRoutine, byBaseline)...),
		compare: []comparison{
			{ours: "Set", peer: byRoutine, target: target{speed: 7}},
			{ours: "Set", peer: byBaseline, target: target{speed: 10}},
		},
	}, {
		section: section, name: "Set a pointer",
		setUp:   fixed(inLoops(setPointers, 1, onPlain, "Set", byRoutine, byBaseline)...),
		compare: slices.Concat(against("Set", target{speed: 7}, byRoutine), against("Set", target{speed: 10}, byBaseline)),
	}, routinexGroup("Get", gets, "Get"), routinexGroup("Set an int", setNumbers, "Set"), routinexGroup("Set a pointer", setPointers, "Set"), {
		section: section, name: "Get of four locals", setUp: fourLocals,
		compare: against("colliding", target{time: 1.3}, "apart"),
	}, {
		section: section, name: "Get on all cores",
		setUp:   fixed(append(inLoops(gets, 1, onPlain, "Get"), allCores)...),
		compare: against(allCores.name, target{time: 1.15}, "Get"),
	}}
}
