//go:build cgo && unix

package cthreads

// #include <stdint.h>
// int run_thread(uintptr_t handle);
import "C"

import (
	"runtime/cgo"
	"syscall"
)

// Run calls fn from a new C thread, and waits for that thread to end.
func Run(fn func()) error {
	handle := cgo.NewHandle(fn)
	defer handle.Delete()
	if err := C.run_thread(C.uintptr_t(handle)); err != 0 {
		return syscall.Errno(err)
	}
	return nil
}

//export callGo
func callGo(handle C.uintptr_t) { cgo.Handle(handle).Value().(func())() }
