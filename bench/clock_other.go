//go:build !linux

package main

import "time"

var started = time.Now()

// threadTime stands in for the thread's CPU time with the time that has passed, which is never less.
func threadTime() time.Duration { return time.Since(started) }
