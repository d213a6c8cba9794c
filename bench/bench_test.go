package main

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"
)

func benchmark(b *testing.B, section string) {
	for _, g := range groups() {
		if g.section != section || g.routinex || g.slow && testing.Short() {
			continue
		}
		b.Run(g.name, func(b *testing.B) {
			contenders, tearDown := g.setUp()
			if tearDown != nil {
				defer tearDown()
			}
			for _, c := range contenders {
				b.Run("by="+strings.ReplaceAll(c.name, "/", "-"), func(b *testing.B) {
					b.ReportAllocs()
					c.run(b.N)
				})
			}
		})
	}
}

func BenchmarkLocals(b *testing.B)     { benchmark(b, "Locals") }
func BenchmarkLoggers(b *testing.B)    { benchmark(b, "Loggers") }
func BenchmarkGoroutines(b *testing.B) { benchmark(b, "Goroutines") }
func BenchmarkDrain(b *testing.B)      { benchmark(b, "Drain") }
func BenchmarkPools(b *testing.B)      { benchmark(b, "Pools") }
func BenchmarkCollecting(b *testing.B) { benchmark(b, collectingSection) }
func BenchmarkBuffers(b *testing.B)    { benchmark(b, "Buffers") }
func BenchmarkStreams(b *testing.B)    { benchmark(b, "Streams") }

func TestEveryComparisonHasItsContenders(t *testing.T) {
	for _, g := range groups() {
		contenders, tearDown := g.setUp()
		for _, c := range g.compare {
			for _, name := range []string{c.ours, c.peer} {
				if !slices.ContainsFunc(contenders, func(c contender) bool { return c.name == name }) {
					t.Errorf("%s has no contender %q", g.name, name)
				}
			}
		}
		if tearDown != nil {
			tearDown()
		}
	}
}

func TestEveryStorageReturnsItsValues(t *testing.T) {
	for name, get := range gets {
		withStorage(maxLocals, func(ctx context.Context) {
			if sum := get(ctx, 1000, maxLocals-1); sum != 1000 && name != byGoid {
				t.Errorf("%s: the sum is %d, want 1000", name, sum)
			}
		})
	}
}

func TestTargetsAreJudged(t *testing.T) {
	ours, peer := &sample{Rounds: []float64{10, 20, 90}}, &sample{Rounds: []float64{20, 40, 10}}
	for target, want := range map[target]bool{
		{speed: 2}: true, {speed: 2.1}: false, {time: 0.5}: true, {time: 0.4}: false, {margin: 1}: true,
	} {
		if _, _, met := (row{comparison: comparison{target: target}, our: ours, their: peer}).judge(); met != want {
			t.Errorf("%+v: met is %t", target, met)
		}
	}
}

func TestTheManualMergesRowsAndShowsLosses(t *testing.T) {
	work, peer := group{section: "Pools", name: "Work"}, &sample{Rounds: []float64{20}}
	got := markdown([]row{
		{work, comparison{ours: "A", peer: "P", target: target{speed: 3}}, &sample{Rounds: []float64{10}}, peer},
		{work, comparison{ours: "A", peer: "Q"}, peer, peer},
		{work, comparison{ours: "B", peer: "P"}, &sample{Rounds: []float64{40}, Allocs: 1}, peer},
		{group: group{section: "Other"}},
	}, "Pools")
	want := "| Work | P: 20.0 ns | A 2.00x, B **0.50x** (1.00 allocs) |\n|  | Q: 20.0 ns | A 1.00x |"
	if !strings.HasSuffix(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestEveryHeadlineIsAComparison(t *testing.T) {
	var rows []row
	for _, g := range groups() {
		for _, c := range g.compare {
			rows = append(rows, row{g, c, &sample{Rounds: []float64{1}}, &sample{Rounds: []float64{2}}})
		}
	}
	page, err := os.ReadFile("../docs/benchmarks.md") // for its table of real libraries
	if err == nil {
		_, err = headlineBars(rows, string(page))
	}
	if err != nil {
		t.Error(err)
	}
}
