package refio

import (
	"io"
	"time"
)

const (
	// burstGap is less than a round trip takes, even on loopback. A buffer that follows a
	// write sooner is part of a burst, and more are likely to come that can share a write.
	burstGap = 2 * time.Microsecond

	// timeEvery is how many direct writes share the cost of reading the clock.
	timeEvery = 8
)

// A direct lets a sender write to an idle socket itself, which saves waking a goroutine.
type direct struct {
	// Guarded by the Writer's lock.
	writes    uint          // direct ones, since the last burst
	timed     bool          // idleSince is of the last write
	idleSince time.Duration // after epoch

	// The argument and results of try, which is made once so that a write allocates nothing.
	p   []byte
	n   int
	err error

	try    func(fd uintptr) bool
	socket *socket
	epoch  time.Time
}

// newDirect returns nil unless w is a socket.
func newDirect(w io.Writer) *direct {
	s := socketOf(w)
	if s == nil {
		return nil
	}
	d := &direct{socket: s, epoch: time.Now()}
	d.try = func(fd uintptr) bool {
		d.n, d.err = s.write(fd, d.p)
		return true
	}
	return d
}

// rest notes that the Writer has become idle. It accepts nil.
func (d *direct) rest() {
	if d == nil {
		return
	}
	if d.timed = d.writes%timeEvery == 0; d.timed {
		d.idleSince = time.Since(d.epoch)
	}
}

// choose reports whether the sender that ends the idleness should write. It accepts nil.
func (d *direct) choose() bool {
	if d == nil {
		return false
	}
	writes := d.writes + 1
	if d.timed && time.Since(d.epoch)-d.idleSince < burstGap {
		writes = 0
	}
	d.writes = writes
	return writes > 0
}

// write never waits.
func (d *direct) write(p []byte) (int, error) {
	d.p = p
	err := d.socket.raw.Write(d.try)
	d.p = nil
	if err != nil {
		return 0, d.socket.failure("write", err)
	}
	return d.n, d.err
}
