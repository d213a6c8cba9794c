package arena

import "syscall"

const canDiscard = true

// discard gives p's pages back, and leaves them mapped.
func discard(p []byte) error { return syscall.Madvise(p, syscall.MADV_DONTNEED) }

// avoidHugePages keeps the kernel from filling in the pages that were discarded.
func avoidHugePages(p []byte) {
	_ = syscall.Madvise(p, syscall.MADV_NOHUGEPAGE) // a kernel without huge pages refuses
}
