package main

import (
	"context"
	"runtime/pprof"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

var (
	lasting    = ftl.Local[*int]{Lasting: true}
	ordinary   ftl.Local[*int]
	labelled   = ftl.Local[string]{Name: "request", Label: true, NeedsScope: true}
	released   = [2]ftl.Local[*int]{{OnRemoval: func(*int) {}}, {OnRemoval: func(*int) {}}}
	requestIDs = [2]string{"4f1c9a20", "b7e05d13"}
)

//go:noinline
func getOne(l *ftl.Local[*int], n int) (sum int) {
	l.Set(value)
	for range n {
		sum += *l.Get()
	}
	return sum
}

//go:noinline
func setTwo(a, b *ftl.Local[*int], n int) int {
	for range n {
		a.Set(value)
		b.Set(value)
	}
	return *a.Get() + *b.Get()
}

// labelledScopes compares the two ways to label a request, on a goroutine that has the given labels.
func labelledScopes(name string, t target, others ...string) group {
	ctx := pprof.WithLabels(context.Background(), pprof.Labels(others...))
	if others == nil {
		ctx = context.Background()
	}
	each := func(request func(id string)) func(int) {
		return func(n int) {
			onPlain(func() {
				pprof.SetGoroutineLabels(ctx)
				for i := range n {
					request(requestIDs[i&1])
				}
			})
		}
	}
	return group{
		section: "Locals", name: name,
		setUp: fixed(contender{name: "Run and Set", run: each(func(id string) {
			fthread.Run(func() { labelled.Set(id) })
		})}, contender{name: "pprof.Do", run: each(func(id string) {
			pprof.Do(ctx, pprof.Labels("request", id), func(context.Context) {})
		})}),
		compare: against("Run and Set", t, "pprof.Do"),
	}
}

func optionGroups() []group {
	get := func(l *ftl.Local[*int]) func(int) {
		return func(n int) { onFast(func() { keep(getOne(l, n)) }) }
	}
	set := func(a, b *ftl.Local[*int]) func(int) {
		return func(n int) { onFast(func() { keep(setTwo(a, b, n)) }) }
	}
	return []group{{
		section: "Locals", name: "Get of a Lasting local",
		setUp:   fixed(contender{name: "Lasting", run: get(&lasting)}, contender{name: "ordinary", run: get(&ordinary)}),
		compare: against("Lasting", target{time: 2}, "ordinary"),
	}, {
		section: "Locals", name: "Overwrite two locals in turn",
		setUp: fixed(contender{name: "with OnRemoval", run: set(&released[0], &released[1])},
			contender{name: "without", run: set(&locals[0], &locals[1])}),
		compare: against("with OnRemoval", target{}, "without"),
	},
		labelledScopes("A scope with a label", target{time: 1.5}),
		labelledScopes("A scope with a label, beside another's label", target{}, "pool", "workers"),
	}
}
