package recycler_test

import (
	"runtime"
	"slices"
	"testing"
	"weak"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/recycler"
)

func alive[T any](refs []weak.Pointer[T]) int {
	return len(slices.DeleteFunc(slices.Clone(refs), func(r weak.Pointer[T]) bool { return r.Value() == nil }))
}

func TestTheSecondCollectionFreesIdleObjects(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	for _, n := range []int{1, 100} {
		kinds(t, func(t *testing.T, p pool) {
			counted := cycles()
			var refs []weak.Pointer[object]
			for range n {
				o := newObject()
				refs = append(refs, weak.Make(o))
				p.put(o)
			}
			oneGC(t, &counted)
			require.Equal(t, n, alive(refs))
			runtime.GC()
			require.Zero(t, alive(refs))
			runtime.KeepAlive(p)
		})
	}
}

// Objects that counted as live heap in two collections would make each cycle longer than the last.
func TestTheObjectsOfShortLivedPoolsCountInOneCollection(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	for name, use := range map[string]func(*object){
		"a private cache": func(o *object) {
			p, m := &recycler.Typed[*object]{New: func() *object { return o }}, ftl.Current()
			beBusy(func() { p.PutIn(m, p.GetIn(m)) })
		},
		"a Recycler": func(o *object) {
			var handle *recycler.Handle[*object]
			r := &recycler.Recycler[*object]{New: func(h *recycler.Handle[*object]) *object { handle = h; return o }}
			beBusy(func() { r.Get(); handle.Recycle() })
		},
		"an OnEvict that refers to its pool": func(o *object) {
			p := new(recycler.Typed[*object])
			p.OnEvict = func(*object) { p.Stats() }
			p.Put(o)
		},
	} {
		t.Run(name, func(t *testing.T) {
			refs, others := make([]weak.Pointer[object], 24), goleak.IgnoreCurrent()
			counted := cycles()
			for range 2 {
				for i := range refs {
					o := newObject()
					refs[i] = weak.Make(o)
					use(o)
				}
				oneGC(t, &counted)
			}
			testutil.Eventually(t, "the evictions are over", func() bool { return goleak.Find(others) == nil })
			runtime.GC()
			require.Less(t, alive(refs), len(refs)/2)
		})
	}
}

func TestABurstDrainsWhileLightUseGoesOn(t *testing.T) {
	testutil.NoGC(t)
	for _, elsewhere := range []bool{false, true} {
		var refs []weak.Pointer[item]
		r := &items{Ratio: 1, New: func(h *recycler.Handle[*item]) *item {
			it := newItem(h)
			refs = append(refs, weak.Make(it))
			return it
		}}
		earn(r)
		list := getN(r, 2000)
		if elsewhere {
			recycleAll(list[:1])
			testutil.Do(func() { recycleAll(list[1:]) })
		} else {
			recycleAll(list)
		}
		clear(list)
		for range 6 {
			recycleAll(getN(r, 1))
			testutil.GC(1)
		}
		require.LessOrEqual(t, alive(refs), 2)
	}
}

func TestAMapThatLocalsRefuseIsRefused(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	p := recycler.Typed[*object]{New: newObject}
	var l ftl.Local[int]
	var m ftl.Map
	done := make(chan struct{})
	testutil.Plain(func() {
		m = ftl.Current()
		beBusy(func() { p.PutIn(m, p.GetIn(m)) })
		close(done)
	})
	<-done
	testutil.Eventually(t, "the Map is stale", func() bool {
		require.NoError(t, fthread.Start(func() {}).Wait()) // on the same g
		if !ftl.FastPath() {
			cycles()
		}
		return testutil.Panic(func() { l.GetIn(m) }) != ""
	})
	require.Contains(t, testutil.Panic(func() { p.GetIn(m) }), "ftl: Map used")
	require.Contains(t, testutil.Panic(func() { p.PutIn(m, nil) }), "ftl: Map used")
}
