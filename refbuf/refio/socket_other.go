//go:build !unix || aix

package refio

import "errors"

// Here every stream is used through its own Read and Write, so no socket is ever made.
const hasSockets = false

func (s *socket) read(uintptr, []byte) (int, error) {
	return 0, s.failure("read", errors.ErrUnsupported)
}

func (s *socket) write(uintptr, []byte) (int, error) {
	return 0, s.failure("write", errors.ErrUnsupported)
}

func setNonblock(uintptr) {}

func limitUnsent(uintptr) {}
