package ftl_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// Tables grow, shrink and move their values, in both of the ways in which they record the order.
func TestValuesAreReleasedInTheReverseOrderOfSetting(t *testing.T) {
	var released []int
	var locals, others [60]ftl.Local[int]
	for i := range locals {
		l := &locals[i]
		l.Inherit, l.Clone = true, func(v int) int { return v }
		l.OnRemoval = func(v int) { released = append(released, v) }
	}
	testutil.Property(t, func(t *rapid.T) {
		var want []int
		check := func(what string, end func()) {
			released = nil
			end()
			require.True(t, slices.Equal(want, released), "%s released %v, not %v", what, released, want)
		}
		n := rapid.SampledFrom([]int{3, 6, 12, len(locals)}).Draw(t, "locals")
		check("the scope", func() {
			fthread.Run(func() {
				for _, percentSets := range []int{80, 5, 50} {
					for range rapid.IntRange(0, 3*n).Draw(t, "steps") {
						i := rapid.IntRange(0, n-1).Draw(t, "local")
						switch op := rapid.IntRange(0, 119).Draw(t, "op"); {
						case op >= 110:
							locals[i].With(-1, func() { others[i].Set(1) })
						case op >= 100:
							locals[i].Push(-1)()
						case op < percentSets:
							locals[i].Set(i)
							want = slices.Insert(slices.DeleteFunc(want, func(v int) bool { return v == i }), 0, i)
						default:
							locals[i].Remove()
							others[i].Remove()
							want = slices.DeleteFunc(want, func(v int) bool { return v == i })
						}
					}
				}
				check("an inner scope", func() { fthread.Run(func() {}) })
				check("a task", fthread.WrapOnce(func() {}))
				released = nil
			})
		})
	})
}

func TestAValueIsReleasedBeforeThoseThatItsInitUsed(t *testing.T) {
	testutil.NoGC(t)
	for name, run := range map[string]func(func()){
		"fthread": func(fn func()) { assert.NoError(t, fthread.Start(fn).Wait()) },
		"plain":   func(fn func()) { testutil.Plain(fn); cleaner.Sweep() },
	} {
		for _, lasting := range []int{0, 3, 6} {
			var released []int
			chain := make([]ftl.Local[int], 6)
			for i := range chain {
				chain[i].Lasting, chain[i].Init = i < lasting, func() int {
					if i == 0 {
						return 0
					}
					return chain[i-1].Get() + 1
				}
				chain[i].OnRemoval = func(v int) { released = append(released, v) }
			}
			run(func() { chain[5].Get() })
			require.Equal(t, []int{5, 4, 3, 2, 1, 0}, released, name)
		}
	}
}
