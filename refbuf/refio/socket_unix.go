//go:build unix

package refio

import (
	"io"
	"syscall"
)

const hasSockets = true

// read returns neither bytes nor an error if it would have to wait.
func (s *socket) read(fd uintptr, p []byte) (int, error) {
	n, err := s.call("read", syscall.Read, fd, p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return max(n, 0), err
}

// write writes as much of p as it can without waiting.
func (s *socket) write(fd uintptr, p []byte) (int, error) {
	n, err := s.call("write", syscall.Write, fd, p)
	return max(n, 0), err
}

// call returns -1 and no error if the call would have to wait. Package net has made
// the descriptor non-blocking.
func (s *socket) call(op string, call func(int, []byte) (int, error), fd uintptr, p []byte) (int, error) {
	const most = 1 << 30 // some systems refuse 2 GiB
	for {
		switch n, err := call(int(fd), p[:min(len(p), most)]); err {
		case nil:
			return n, nil
		case syscall.EAGAIN:
			return -1, nil
		case syscall.EINTR:
		default:
			return 0, s.failure(op, err)
		}
	}
}
