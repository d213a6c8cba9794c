//go:build unix

package arena

import "syscall"

// Available reports whether this system can map memory. If not, Alloc always fails.
const Available = true

// mapMemory maps size bytes, which are to be given back page by page if they are cut.
func mapMemory(size int, cut bool) ([]byte, error) {
	p, err := syscall.Mmap(-1, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err == nil && cut {
		avoidHugePages(p)
	}
	return p, err
}

func unmapMemory(p []byte) error { return syscall.Munmap(p) }
