// Package waitlist makes goroutines wait for a resource, by default in the order of their arrival.
package waitlist

import (
	"context"

	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A Verdict is what becomes of a waiter.
type Verdict uint8

const (
	// Hold leaves it, and all behind it, waiting.
	Hold Verdict = iota
	// Admit wakes it with what it needs.
	Admit
	// Dismiss wakes it without.
	Dismiss
)

// A Judge decides on the first waiter, and takes what that one needs if it admits it.
// It runs under the list's lock, on any goroutine.
type Judge func(need int64) Verdict

// A List holds waiting goroutines. The zero value is empty.
//
// Invariant: a waiter raises length before it is first judged, and whoever changes
// what the judge would say calls Serve afterwards, which reads length. So one of the
// two sees the other, and no wake-up is lost.
type List struct {
	ByNeed      bool // immutable; a waiter goes ahead of those that need more
	length      step.Int32
	mu          step.Mutex
	first, last *waiter
}

type waiter struct {
	prev, next *waiter
	need       int64
	verdict    Verdict // Hold while it is in the list
	judged     step.Event
}

// Empty reports whether nobody waits.
func (l *List) Empty() bool { return l.length.Load() == 0 }

// Wait returns the judge's verdict on the caller, or Hold if ctx ends first.
func (l *List) Wait(ctx context.Context, need int64, judge Judge) Verdict {
	cancel := ctx.Done()
	w := &waiter{need: need}
	w.judged.Init()

	l.mu.Lock()
	var next *waiter
	prev := l.last
	for l.ByNeed && prev != nil && prev.need > need {
		prev, next = prev.prev, prev
	}
	l.link(prev, w)
	l.link(w, next)
	l.length.Add(1)
	l.serve(judge)
	l.mu.Unlock()

	if !w.judged.Wait(cancel) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if w.verdict == Hold {
			l.remove(w)
			l.serve(judge) // the next may need less
		}
	}
	return w.verdict
}

// Serve wakes waiters until the judge holds one.
func (l *List) Serve(judge Judge) {
	if !l.Empty() {
		l.mu.Lock()
		l.serve(judge)
		l.mu.Unlock()
	}
}

func (l *List) serve(judge Judge) {
	for w := l.first; w != nil; w = l.first {
		verdict := judge(w.need)
		if verdict == Hold {
			return
		}
		l.remove(w)
		w.verdict = verdict
		w.judged.Set()
	}
}

func (l *List) remove(w *waiter) {
	l.link(w.prev, w.next)
	l.length.Add(-1)
}

// link makes b follow a. Nil stands for the list's ends.
func (l *List) link(a, b *waiter) {
	forward, back := &l.first, &l.last
	if a != nil {
		forward = &a.next
	}
	if b != nil {
		back = &b.prev
	}
	*forward = b
	*back = a
}
