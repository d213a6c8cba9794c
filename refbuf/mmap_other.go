//go:build !unix

package refbuf

import "errors"

// Without mmap, direct buffers are on the Go heap, and the rest is never used.
const (
	canMap   = false
	pageSize = 1
)

func mapMemory(int) ([]byte, error) { return nil, errors.ErrUnsupported }
func unmapMemory([]byte)            {}
