//go:build unix

package refbuf

import (
	"fmt"
	"syscall"
)

const canMap = true

var pageSize = syscall.Getpagesize()

func mapMemory(size int) ([]byte, error) {
	return syscall.Mmap(-1, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
}

// unmapMemory runs in a clean-up, so its panic goes to the cleaner's handler.
func unmapMemory(p []byte) {
	if err := syscall.Munmap(p); err != nil {
		panic(fmt.Errorf("refbuf: unmapping %d bytes: %w", len(p), err))
	}
}
