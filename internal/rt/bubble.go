package rt

import (
	"bytes"
	"runtime"
	"time"
	_ "unsafe" // for go:linkname
)

// InBubble reports whether the caller is in a testing/synctest bubble, whose
// clock gives no monotonic reading.
func InBubble() bool {
	now := time.Now()
	return now == now.Round(0) //nolint:staticcheck // == compares the monotonic reading, and Equal does not.
}

// Bubble returns the number that tracebacks give the caller's bubble, or zero outside any.
func Bubble() uint64 {
	if !InBubble() {
		return 0
	}
	var buf [128]byte
	_, rest, _ := bytes.Cut(buf[:runtime.Stack(buf[:], false)], []byte("synctest bubble "))
	return max(leadingNumber(rest), 1)
}

// Nanotime returns the monotonic clock, which is the real one also in a bubble.
// The runtime promises to keep it linkable.
//
//go:linkname Nanotime runtime.nanotime
func Nanotime() int64
