package recycler_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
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
			require.Regexp(t, `(?s)\*recycler_test.object was put twice.*second Put.*secondPlace.*first Put.*firstPlace`,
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

func TestNewMayHandOutAnObjectThatIsHeldBack(t *testing.T) {
	testutil.NoGC(t)
	recycler.Check(t)
	only, evictions := newObject(), 0
	p := recycler.Typed[*object]{New: func() *object { return only }, OnEvict: func(*object) { evictions++ }}
	beBusy(func() {
		o := p.Get()
		o.owners++
		p.Put(o)
	})
	p.Get()
	p.Clear()
	require.Zero(t, evictions, "it is in use")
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

// A fakeTest keeps what Check reports.
type fakeTest struct {
	cleanup func()
	errors  []string
}

func (*fakeTest) Helper()             {}
func (f *fakeTest) Cleanup(fn func()) { f.cleanup = fn }
func (f *fakeTest) Errorf(format string, args ...any) {
	f.errors = append(f.errors, fmt.Sprintf(format, args...))
}

// scribble is a write after Put that only comparing can find.
//
//go:norace
func scribble(o *object) { o.owners++ }

func TestAWriteAfterPutIsFoundByComparing(t *testing.T) {
	testutil.NoGC(t)
	const report = `(?s)\*recycler_test.object was written to after its Put.*firstPlace`
	misuse := func(p pool) {
		o := p.get()
		firstPlace(p, o)
		scribble(o)
	}
	t.Run("at its reuse", func(t *testing.T) {
		oneP(t)
		kinds(t, func(t *testing.T, p pool) {
			recycler.Check(t)
			misuse(p)
			require.Regexp(t, report, testutil.Panic(func() { beBusy(p.use) }))
		})
	})
	t.Run("when it is dropped", func(t *testing.T) {
		defer recycler.SetCheck(recycler.SetCheck(true))
		panics := catchPanics(t)
		misuse(withAMap())
		testutil.EventuallyGC(t, "it is reported", func() bool { return panics.String() != "" })
		require.Regexp(t, report, panics.String())
	})
	for collections, name := range map[int]string{0: "at the end of the test", 4: "at the end of a test that dropped it"} {
		t.Run(name, func(t *testing.T) {
			var test fakeTest
			recycler.Check(&test)
			misuse(withAMap())
			testutil.GC(collections)
			test.cleanup()
			require.Len(t, test.errors, 1)
			require.Regexp(t, report, test.errors[0])
			require.False(t, recycler.SetCheck(false))
		})
	}
}

func TestAStalePutIsCaughtAfterAnothersGet(t *testing.T) {
	testutil.NoGC(t)
	recycler.Check(t)
	kinds(t, func(t *testing.T, p pool) {
		o := p.get()
		p.put(o)
		require.NotSame(t, o, p.get())
		require.Contains(t, testutil.Panic(func() { p.put(o) }), "put twice")
	})

	r := &items{New: newItem}
	first := r.Get()
	handle := first.handle
	recycleAll([]*item{first})
	require.NotSame(t, first, r.Get())
	require.Regexp(t, `(?s)item was recycled twice.*second Recycle.*first Recycle.*recycleAll`, testutil.Panic(handle.Recycle))

	var slices recycler.Bytes
	b := slices.Get(100)
	again := *b
	slices.Put(b)
	slices.Get(100)
	require.Contains(t, testutil.Panic(func() { slices.Put(&again) }), "put twice")
}

func TestCheckModeHoldsBackWithinItsBounds(t *testing.T) {
	testutil.NoGC(t)
	recycler.Check(t)
	kinds(t, func(t *testing.T, p pool) {
		beBusy(p.use)
		require.InDelta(t, quarantine.HoldCount, p.stats().Made, 1)
	})

	var slices recycler.Bytes
	r, limited := &items{New: newItem, Ratio: 1}, recycler.Typed[*object]{New: newObject, MaxIdle: 1}
	for range 40 {
		slices.Put(slices.Get(1 << 20))
	}
	require.InDelta(t, quarantine.HoldBytes>>20, slices.Stats().Made, 1)
	beBusy(func() { recycleAll(getN(r, 1)) })
	require.InDelta(t, quarantine.HoldCount, r.Stats().Made, 1)
	beBusy(func() { limited.Put(limited.Get()) })
	require.Less(t, limited.Stats().Made, uint64(4*tiers.Busy), "a full pool still reuses")
}

func TestNothingLeavesABubbleInCheckMode(t *testing.T) {
	testutil.NoGC(t)
	recycler.Check(t)
	use := func(c chan int) { c <- 1; <-c } // ends the program, outside the channel's bubble
	for _, onEvict := range []func(chan int){nil, use} {
		p := recycler.Typed[chan int]{New: func() chan int { return make(chan int, 1) }, OnEvict: onEvict}
		cycle := func() { c := p.Get(); use(c); p.Put(c) }
		for range 2 {
			synctest.Test(t, func(*testing.T) { beBusy(cycle) })
		}
		beBusy(cycle)
		p.Clear()
		if onEvict == nil {
			require.InDelta(t, 3*quarantine.HoldCount, p.Stats().Made, 10, "each bubble reuses its own")
		}
	}
}

func TestABadTagPanics(t *testing.T) {
	recycler.Check(t)
	var p recycler.Pool
	require.Contains(t, testutil.Panic(func() {
		p.Put(new(struct {
			count int `recycler:"owned"`
		}))
	}), "field count of struct")
}

func TestOneWriteFailsOneOfTheTestsThatOverlap(t *testing.T) {
	testutil.NoGC(t)
	tests, failures := make([]fakeTest, 3), 0
	for i := range tests {
		recycler.Check(&tests[i])
	}
	for i := range tests {
		p, o := withAMap(), newObject()
		firstPlace(p, o)
		scribble(o)
		tests[i].cleanup()
		failures += len(tests[i].errors)
	}
	require.Equal(t, 1, failures)
}

func TestAWriteThatNoTestSeesIsLoggedAsThat(t *testing.T) {
	if testutil.InChild() {
		var p recycler.Typed[*object]
		o := newObject()
		p.Put(o)
		scribble(o)
		p.Clear()
		return
	}
	out, err := testutil.Child(t, "FASTLOCAL_POOL_CHECK=1")
	require.NoError(t, err)
	require.Contains(t, out, "fastlocal: *recycler_test.object was written to after its Put")
	require.NotContains(t, out, "panic")
}

func TestATypeOrAFieldCanBeLeftOut(t *testing.T) {
	if !testutil.InChild() {
		out, err := testutil.Child(t, "FASTLOCAL_POOL_IGNORE=other.T, *github.com/fastlocal-go/fastlocal/recycler_test.object")
		require.NoError(t, err, out)
		return
	}
	recycler.Check(t)
	var p recycler.Pool
	o, tagged := newObject(), new(struct {
		id   int
		hits int `recycler:"-"`
	})
	p.Put(o)
	p.Put(tagged)
	o.owners++
	tagged.hits++
}
