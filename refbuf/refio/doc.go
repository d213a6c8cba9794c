// Package refio moves the buffers of package refbuf between a program and its streams.
//
// A [Reader] cuts a stream into messages, called frames, and hands each out as a buffer
// without copying it. A [Writer] lets many goroutines send buffers on one stream, and
// joins them into few writes. A [Content] presents a buffer as a file, for net/http.
//
// Release each buffer that this package gives you. Each buffer that you give it, it
// releases, also when the call fails: pass b.Retain() to keep one.
package refio

import (
	"errors"
	"fmt"
)

// The causes of refused calls, beside those of package refbuf.
var (
	ErrFull   = errors.New("refio: the writer's queue is full")
	ErrClosed = errors.New("refio: use after Close")
)

func mustBePositive(option string, n int) {
	if n < 1 {
		panic(fmt.Sprintf("refio: %s needs a limit of at least 1, not %d", option, n))
	}
}
