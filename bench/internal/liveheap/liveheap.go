// Package liveheap gives a benchmark the heap of a program that has work in hand.
package liveheap

import (
	"runtime"
	"unsafe"
)

// A record is an object of a usual size, with a pointer for the collector to follow.
type record struct {
	next *record
	_    [248]byte
}

// Hold keeps that many bytes of small objects reachable until release is called.
func Hold(bytes int) (release func()) {
	if bytes == 0 {
		return func() {}
	}
	lists := make([]*record, 1024)
	for i := range bytes / int(unsafe.Sizeof(record{})) {
		lists[i%len(lists)] = &record{next: lists[i%len(lists)]}
	}
	runtime.GC()
	return func() { runtime.KeepAlive(lists) }
}
