package recycler_test

import (
	"fmt"
	"testing"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/recycler"
)

func firstPlace(p pool, o *object)  { p.put(o) }
func secondPlace(p pool, o *object) { p.put(o) }

func TestCheckModeNamesBothPuts(t *testing.T) {
	testutil.NoGC(t)
	for _, busy := range []bool{false, true} {
		kinds(t, func(t *testing.T, p pool) {
			if busy {
				beBusy(p.use)
			}
			defer recycler.SetCheck(recycler.SetCheck(true))
			beBusy(p.use)
			o := p.get()
			firstPlace(p, o)
			require.Regexp(t, `(?s)\*recycler_test.object 0x\w+ was put twice.*firstPlace.*second put.*secondPlace`,
				testutil.Panic(func() { secondPlace(p, o) }))
			require.NotSame(t, p.get(), p.get(), "the refused Put stored nothing")
		})
	}
}

func TestCheckModeComesBeforeKeepAndReset(t *testing.T) {
	testutil.NoGC(t)
	defer recycler.SetCheck(recycler.SetCheck(true))
	keep, resets := false, 0
	p := recycler.Typed[*object]{Keep: func(*object) bool { return keep }, Reset: func(*object) { resets++ }}
	o := newObject()
	p.Put(o) // dropped, so it is in no pool
	keep = true
	p.Put(o)
	for _, keep = range []bool{false, true} {
		require.Contains(t, testutil.Panic(func() { p.Put(o) }), "put twice")
	}
	require.Equal(t, 1, resets)
}

func TestCheckModeRaisesNoFalseAlarm(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	defer recycler.SetCheck(recycler.SetCheck(true))
	var p recycler.Pool
	outer := new(struct{ first int })
	require.Empty(t, testutil.Panic(func() {
		for _, v := range []any{1, 1, new(struct{}), new(struct{}), []int{}, []int{}, (*int)(nil), (*int)(nil), outer, &outer.first} {
			p.Put(v)
		}
		recycler.SetCheck(false)
		v := p.Get()
		recycler.SetCheck(true)
		p.Put(v)
	}))

	var slicePool recycler.Typed[[]byte]
	b := make([]byte, 64)
	slicePool.Put(b)
	require.Contains(t, testutil.Panic(func() { slicePool.Put(b[:0]) }), "put twice")

	ref := weak.Make(&b[0])
	testutil.EventuallyGC(t, "the records let go", func() bool { return ref.Value() == nil })
}

func TestCheckModeFromTheEnvironment(t *testing.T) {
	if testutil.InChild() {
		fmt.Println("checking:", recycler.SetCheck(false))
		return
	}
	for value, want := range map[string]string{"1": "checking: true", "yes": "want 1, true, 0 or false"} {
		out, err := testutil.Child(t, "FASTLOCAL_POOL_CHECK="+value)
		require.NoError(t, err)
		require.Contains(t, out, want)
	}
}
