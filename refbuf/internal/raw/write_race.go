//go:build race && unix

package raw

import (
	"runtime"
	"syscall"
	"unsafe"
)

// ShowWrite tells the race detector what syscall.Write would, and writev and sendmsg do not: that
// the bytes are read, and that the write comes before the peer's read.
func ShowWrite(parts ...[]byte) {
	for _, p := range parts {
		runtime.RaceReadRange(unsafe.Pointer(unsafe.SliceData(p)), len(p))
	}
	// Only package syscall can draw that edge, and it does so before it looks at the descriptor.
	_, _ = syscall.Write(-1, nil)
}
