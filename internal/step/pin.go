//go:build !fastlocal_explore

package step

import "github.com/fastlocal-go/fastlocal/internal/rt"

// procs stands for the Ps, whose pinned goroutines the race detector does not know to take turns.
var procs [256]uint64

// Pin is rt.ProcPin.
func Pin() int {
	if rt.Race {
		own := rt.ProcPin()
		rt.RaceAcquire(&procs[own%len(procs)])
		return own
	}
	return rt.ProcPin()
}

// Unpin is rt.ProcUnpin.
func Unpin() {
	if rt.Race {
		rt.RaceRelease(&procs[rt.ProcPin()%len(procs)])
		rt.ProcUnpin()
	}
	rt.ProcUnpin()
}
