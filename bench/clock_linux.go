package main

import (
	"time"

	"golang.org/x/sys/unix"
)

// threadTime returns the CPU time that the caller's thread has used.
func threadTime() time.Duration {
	var t unix.Timespec
	must(0, unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t))
	return time.Duration(t.Nano())
}
