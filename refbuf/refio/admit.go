package refio

import (
	"github.com/fastlocal-go/fastlocal/internal/waitlist"
)

const (
	// Behind crowdedAt bytes, a sender that finds the lock taken steps back for
	// backOffSpins, about as long as those bytes take to write, up to backOffs times.
	crowdedAt    = 16 << 10
	backOffSpins = 40_000
	backOffs     = 4
)

// lock takes mu for a sender. Two cores that send without pause pass the queue's cache
// lines back and forth for every buffer, and are slower than one. So one of them lets the
// other have a run, but only while its buffer would wait that long in the queue anyway.
func (w *Writer) lock() {
	for i := 0; i < backOffs && w.crowded.Load(); i++ {
		if w.mu.TryLock() {
			return
		}
		for range backOffSpins {
		}
	}
	w.mu.Lock()
}

func (w *Writer) judgeSender(size int) waitlist.Verdict {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.stopped:
		return waitlist.Dismiss
	case w.reserve(size):
		return waitlist.Admit
	}
	return waitlist.Hold
}

func (w *Writer) judgeCloser(int) waitlist.Verdict {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.busy {
		return waitlist.Hold
	}
	return waitlist.Admit
}

// The methods below need mu.

func (w *Writer) refusal() error {
	if w.err == nil {
		return ErrClosed
	}
	return w.err
}

// reserve counts size more bytes as queued, if they fit.
func (w *Writer) reserve(size int) bool {
	fits := w.queued == 0 || size <= w.maxQueued-w.queued
	if fits {
		if crowded := w.queued >= crowdedAt; crowded != w.crowded.Load() {
			w.crowded.Store(crowded)
		}
		w.queued = w.queued + size
	}
	return fits
}
