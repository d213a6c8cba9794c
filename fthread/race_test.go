package fthread_test

import (
	"testing"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestHidesNoRace(t *testing.T) {
	l := ftl.Local[int]{Inherit: true, Clone: func(v int) int { return v }, OnRemoval: func(int) {}}
	set := func() { l.Set(1) }
	wait := func(start func(func())) {
		done := make(chan struct{})
		start(func() { set(); close(done) })
		<-done
	}
	set()
	shared := fthread.Wrap(set)
	for name, use := range map[string]func(){
		"Run":              func() { fthread.Run(set) },
		"Go":               func() { wait(fthread.Go) },
		"Factory":          func() { wait(fthread.Factory{Name: "x"}.Go) },
		"Wrap":             func() { fthread.Wrap(set)() },
		"one wrapped func": shared,
		"WrapErr":          func() { _ = fthread.WrapErr(func() error { return nil })() },
		"WrapOnce":         func() { fthread.WrapOnce(set)() },
		"WrapErrOnce":      func() { _ = fthread.WrapErrOnce(func() error { return nil })() },
		"GoDetached":       func() { wait(fthread.GoDetached) },
		"IsFast":           func() { fthread.IsFast() },
		"Start, on reused goroutines": func() {
			for range 20 { // with hundreds, the detector forgets earlier accesses
				_ = fthread.Start(set).Wait()
			}
		},
	} {
		t.Run(name, func(t *testing.T) { testutil.HidesNoRace(t, func() { use(); set() }) })
	}
}
