package recycler_test

import (
	"bytes"
	"runtime"
	"runtime/metrics"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/recycler"
)

// often stays within what the detector remembers.
func often(use func()) {
	for range 100 {
		use()
	}
}

// No value goes from one goroutine to the other here, so nothing orders them.
func TestPoolsHideNoRace(t *testing.T) {
	var (
		untyped  recycler.Pool
		typed    = recycler.Typed[*object]{New: newObject}
		limited  = recycler.Typed[*object]{New: newObject, OnEvict: func(*object) {}, MaxIdle: 4, KeepFor: time.Hour}
		slices   recycler.Bytes
		recycled = items{New: newItem, Ratio: 1}
		onOneP   = func(use func()) func() { return func() { runtime.GOMAXPROCS(1); use() } }
	)
	for name, use := range map[string]func(){
		"Pool.Get":         func() { untyped.Get() },
		"Pool.Put":         func() { untyped.Put(newObject()) },
		"Pool":             onOneP(func() { untyped.Put(newObject()); untyped.Get() }),
		"Typed":            onOneP(func() { often(func() { typed.Put(typed.Get()) }); typed.Get() }),
		"GetIn and PutIn":  onOneP(func() { m := ftl.Current(); often(func() { typed.PutIn(m, typed.GetIn(m)) }); typed.GetIn(m) }),
		"options":          func() { limited.Put(limited.Get()); limited.Clear() },
		"Clear":            func() { typed.Put(newObject()); typed.Clear() },
		"Bytes":            onOneP(func() { slices.Put(slices.Get(100)); slices.Get(100) }),
		"Recycler":         onOneP(func() { often(func() { recycleAll(getN(&recycled, 1)) }); recycled.Get() }),
		"Stats":            func() { typed.Get(); typed.Stats(); recycler.ReadStats() },
		"check mode":       func() { recycler.SetCheck(true); typed.Put(typed.Get()) },
		"with collections": func() { typed.Put(newObject()); limited.Put(newObject()); runtime.GC(); typed.Clear(); limited.Clear() },
	} {
		t.Run(name, func(t *testing.T) { testutil.HidesNoRace(t, use) })
	}
}

func TestAGetComesAfterThePutOfItsValueAlone(t *testing.T) {
	if !quiet.Hidden {
		t.Skip("needs the library hidden from the race detector")
	}
	kinds(t, func(t *testing.T, p pool) {
		var beforeFirst, beforeSecond, sum int
		reports := testutil.RaceReports(t, func() {
			testutil.NoGC(t)
			oneP(t)
			first, second := newObject(), newObject()
			testutil.InTurn(
				func() { beforeFirst = 1; p.put(first) },
				func() { beforeSecond = 1; p.put(second) },
				func() { p.get(); sum = beforeFirst + beforeSecond },
			)
		})
		require.Len(t, reports, 1, "the sum is %d", sum)
	})
}

// The second goroutine meets what the first one put, but is not given it.
func TestAValueThatIsNotGotOrdersNothing(t *testing.T) {
	if !quiet.Hidden {
		t.Skip("needs the library hidden from the race detector")
	}
	type unnamed = struct { // the program has no type for a pointer to this, or to its field
		Odd  [37]uint16
		Text bytes.Buffer
	}
	var (
		limited  = recycler.Typed[int]{MaxIdle: 4}
		brief    = recycler.Typed[int]{KeepFor: 1}
		slower   = recycler.Typed[int]{KeepFor: time.Millisecond}
		disabled = items{New: newItem, Disabled: true}
		recycle  = func() { recycler.SetCheck(true); recycleAll(getN(&disabled, 1)) }
		record   = func() { recycler.SetCheck(true); giveBack(make([]unnamed, 1)) }
		weigh    = func() {
			var p recycler.Pool
			for range 20 {
				for range 4 {
					p.Put([3][5]int8{})
				}
				for p.Get() != nil {
				}
			}
		}
	)
	for name, c := range map[string]struct{ first, second func() }{
		"Clear":        {func() { limited.Put(1) }, limited.Clear},
		"a Get":        {func() { brief.Put(1) }, func() { time.Sleep(time.Millisecond); brief.Get() }},
		"a Put":        {func() { slower.Put(1) }, func() { time.Sleep(2 * time.Millisecond); slower.Put(2) }},
		"not admitted": {recycle, func() { quarantine.StopHolding(); recycle() }},
		"check mode":   {record, record},
		"weighing":     {weigh, weigh},
	} {
		t.Run(name, func(t *testing.T) {
			var shared int
			require.Len(t, testutil.RaceReports(t, func() {
				testutil.NoGC(t)
				testutil.InTurn(func() { shared++; c.first() }, func() { c.second(); shared++ })
			}), 1)
		})
	}
}

func TestAGetDoesNotComeAfterTheEndOfThePutter(t *testing.T) {
	if !quiet.Hidden {
		t.Skip("needs the library hidden from the race detector")
	}
	var shared int
	require.Len(t, testutil.RaceReports(t, func() {
		testutil.NoGC(t)
		oneP(t)
		p := withAMap()
		testutil.InTurn(func() {
			_ = fthread.Start(func() { often(p.use); shared++ }).Wait() // it does not panic
		}, func() { p.get(); shared++ })
	}), 1)
}

func TestEvictionInTheBackgroundRaisesNoFalseAlarm(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		recycler.SetCheck(true)
		giveBack(newObject())
		recycleAll(getN(&items{New: newItem}, 2))
		new(recycler.Typed[int]{OnEvict: func(int) {}}).Put(1)
		testutil.GC(3)
	}))
}

type message struct {
	id      int
	body    []byte   `recycler:"owned"`
	next    *message `recycler:"owned"`
	text    bytes.Buffer
	input   []byte
	scratch sync.Pool
}

var sink byte

//go:noinline
func staleUse(p *byte) { sink += *p }

//go:noinline
func giveBack(v any) { new(recycler.Pool).Put(v) }

func TestCheckModeReportsEveryUseAfterPut(t *testing.T) {
	buffer := func() *bytes.Buffer { return bytes.NewBufferString("text") }
	for name, misuse := range map[string]func() *byte{
		"a struct":                   func() *byte { o := new(struct{ a, b byte }); giveBack(o); return &o.b },
		"a slice, beyond its length": func() *byte { b := make([]byte, 64); giveBack(b[:0]); return &b[63] },
		"a pointer to a slice":       func() *byte { b := make([]byte, 64); giveBack(new(b)); return &b[0] },
		"a bytes.Buffer":             func() *byte { b := buffer(); defer giveBack(b); return &b.Next(2)[0] },
		"a bytes.Buffer in a struct": func() *byte { m := &message{text: *buffer()}; defer giveBack(m); return &m.text.Bytes()[0] },
		"an emptied slice":           func() *byte { b := make([]byte, 64); giveBack(&message{input: b[:0]}); return &b[0] },
		"a buffer from New": func() *byte {
			type encoder struct{ buf *bytes.Buffer }
			p := recycler.Typed[*encoder]{New: func() *encoder { return &encoder{buffer()} }}
			e := p.Get()
			defer giveBack(e)
			return &e.buf.Bytes()[0]
		},
		"after many Puts from one place": func() *byte {
			var b []byte
			for range 1000 {
				b = make([]byte, 8)
				giveBack(b)
			}
			return &b[0]
		},
		"an owned field, in a cycle": func() *byte {
			m := &message{next: &message{body: make([]byte, 8)}}
			m.next.next = m
			defer giveBack(m)
			return &m.next.body[7]
		},
		"an owned field of a value": func() *byte {
			v := struct {
				body []byte `recycler:"owned"`
			}{make([]byte, 8)}
			giveBack(v)
			return &v.body[0]
		},
	} {
		t.Run(name, func(t *testing.T) {
			reports := testutil.RaceReports(t, func() { recycler.SetCheck(true); staleUse(misuse()) })
			require.Len(t, reports, 1)
			require.Regexp(t, `(?s)Read at.*staleUse.*givenBackToThePool.*created at.*Put.*giveBack\(`, reports[0])
		})
	}
	t.Run("Bytes", func(t *testing.T) {
		reports := testutil.RaceReports(t, func() {
			recycler.SetCheck(true)
			var p recycler.Bytes
			b := p.Get(100)
			last := &(*b)[99]
			p.Put(b)
			*last = 1
		})
		require.Len(t, reports, 1)
		require.Regexp(t, `(?s)Write at.*created at.*Bytes\)\.Put`, reports[0])
	})
	t.Run("Recycle, admitted or not", func(t *testing.T) {
		reports := testutil.RaceReports(t, func() {
			recycler.SetCheck(true)
			list := getN(&items{New: newItem}, 2)
			recycleAll(list)
			list[0].uses = 0
			sink += byte(list[1].uses)
		})
		require.Len(t, reports, 2)
		require.Regexp(t, `(?s)created at.*Recycle.*recycleAll`, reports[1])
	})
	t.Run("not outside check mode", func(t *testing.T) {
		require.Empty(t, testutil.RaceReports(t, func() { b := make([]byte, 8); giveBack(b); staleUse(&b[0]) }))
	})
}

func TestCheckModeReportsNoCorrectUse(t *testing.T) {
	recycler.Check(t)
	p := recycler.Typed[*message]{New: func() *message { return new(message) }}
	input := []byte("the caller's")
	testutil.Parallel(4, func(worker int) {
		for i := range 400 {
			m := p.Get()
			m.id, m.input, m.body = i, input, append(m.body[:0], input...)
			m.text.Reset()
			m.text.Write(m.body)
			m.scratch.Put(&i)
			p.Put(m)
			if worker == 0 && i%200 == 100 {
				runtime.GC()
			}
		}
	})
	clear(input)
}

// The detector keeps memory for each goroutine that has ever run.
func TestCheckModeStartsFewGoroutinesAndLeavesNone(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	recycler.Check(t)
	created := func() uint64 {
		sample := []metrics.Sample{{Name: "/sched/goroutines-created:goroutines"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	p, before := withAMap(), created()
	for range 5000 {
		p.use()
	}
	require.Less(t, created()-before, uint64(500))
}
