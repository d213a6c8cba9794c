//go:build unix && !aix

package refio

import (
	"io"
	"runtime"
	"syscall"

	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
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
	n, err := s.call("write", send, fd, p)
	return max(n, 0), err
}

// send does not wait even if the descriptor is in blocking mode, as File and Fd leave it.
func send(fd int, p []byte) (int, error) {
	if runtime.GOOS == "darwin" || runtime.GOOS == "ios" { // they ignore the flag
		setNonblock(uintptr(fd))
	}
	raw.ShowWrite(p)
	return syscall.SendmsgN(fd, p, nil, nil, syscall.MSG_DONTWAIT)
}

func setNonblock(fd uintptr) {
	_ = syscall.SetNonblock(int(fd), true) // fails only for a descriptor that is not open
}

// limitUnsent sets TCP_NOTSENT_LOWAT. Otherwise the kernel wakes a writer only when a third of
// its buffer is free, which can be more than a megabyte. Bytes in flight are not limited.
func limitUnsent(fd uintptr) {
	const unsent = record / 4 // so a write waits for little more than the record before it
	if option, ok := map[string]int{"linux": 0x19, "android": 0x19, "darwin": 0x201, "ios": 0x201}[runtime.GOOS]; ok {
		_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, option, unsent) // fails if it is not TCP
	}
}

// call returns -1 and no error if the call would have to wait.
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
