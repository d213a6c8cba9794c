//go:build unix && !aix

package refio_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

func TestASocketIsAwaitedWithoutABlock(t *testing.T) {
	near, far := connect(t)
	var a refbuf.Allocator
	r := refio.NewReader(near, refio.WithAllocator(&a))
	got := make(chan any)
	go func() { got <- outcome(r.Until('\n')) }()
	testutil.Eventually(t, "a block has been tried and given back", func() bool {
		stats := a.Stats()
		return stats.Misses > 0 && stats.BuffersInUse == 0
	})
	_, err := far.Write([]byte("one\ntw"))
	require.NoError(t, err)
	require.Equal(t, "one\n", <-got)

	expires := func() {
		require.NoError(t, near.SetReadDeadline(time.Now().Add(5*time.Millisecond)))
		require.ErrorIs(t, failure(r.Until('\n')), os.ErrDeadlineExceeded)
		require.NoError(t, near.SetReadDeadline(time.Time{}))
	}
	expires()
	_, err = far.Write([]byte("o\n"))
	require.NoError(t, err)
	require.Equal(t, "two\n", outcome(r.Until('\n')))
	expires()
	require.NoError(t, far.Close())
	require.Equal(t, io.EOF, outcome(r.Until('\n')))
	require.Zero(t, a.Stats().BuffersInUse)
}

func TestAResetIsReportedAsTheConnectionWould(t *testing.T) {
	near, far := connect(t)
	require.NoError(t, errors.Join(far.SetLinger(0), far.Close()))
	var reset *net.OpError
	require.ErrorAs(t, failure(refio.NewReader(near).Next(1)), &reset)
	require.Equal(t, "read", reset.Op)
}

func TestSendingNeverWaitsForAStalledSocket(t *testing.T) {
	leak.Check(t)
	near, far := connect(t)
	require.NoError(t, errors.Join(near.SetWriteBuffer(64<<10), far.SetReadBuffer(64<<10)))
	w, body := refio.NewWriter(near, refio.WithMaxQueued(3<<20)), line(2<<20)
	require.NoError(t, errors.Join(w.TrySend(text(body)), w.TrySend(text("end"))))
	require.ErrorIs(t, w.TrySend(text(body)), refio.ErrFull)
	require.True(t, outcome(refio.NewReader(far).Next(len(body)+3)) == body+"end")

	testutil.Eventually(t, "there is room", func() bool { return w.TrySend(text(body)) == nil })
	require.NoError(t, near.SetWriteDeadline(time.Now()))
	require.ErrorIs(t, w.Close(), os.ErrDeadlineExceeded)
}

func TestASocketsErrorSticks(t *testing.T) {
	leak.Check(t)
	near, far := connect(t)
	require.NoError(t, errors.Join(far.SetLinger(0), far.Close()))
	w := refio.NewWriter(near)
	var err *net.OpError
	testutil.Eventually(t, "a write fails", func() bool { return errors.As(w.TrySend(text("x")), &err) })
	require.Equal(t, "write", err.Op)
	require.Same(t, err, w.Close())
}

// packets returns the ends of a connection that keeps the bounds of each system call.
func packets(t *testing.T) (near, far net.Conn) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("needs unixpacket")
	}
	listener, err := net.Listen("unixpacket", fmt.Sprint("@refio-test-", os.Getpid()))
	require.NoError(t, err)
	near, err = net.Dial("unixpacket", listener.Addr().String())
	require.NoError(t, err)
	far, err = listener.Accept()
	require.NoError(t, errors.Join(err, listener.Close()))
	t.Cleanup(func() { require.NoError(t, errors.Join(near.Close(), far.Close())) })
	return near, far
}

func TestWhatWaitsGoesOutInOneVectoredWrite(t *testing.T) {
	near, far := packets(t)
	w := refio.NewPacketWriter(near)
	require.NoError(t, errors.Join(w.TrySendComposite(joined("head", line(3000), line(2000))), w.Close()))
	n, err := far.Read(make([]byte, 8000))
	require.NoError(t, err)
	require.Equal(t, 5004, n)
}

func TestARoundTripNeedsNoGoroutine(t *testing.T) {
	near, far := packets(t)
	w, p := refio.NewPacketWriter(near), make([]byte, 1<<16)
	created := func() uint64 {
		sample := []metrics.Sample{{Name: "/sched/goroutines-created:goroutines"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	testutil.NoGC(t)
	defer leak.SetLevel(leak.SetLevel(leak.Disabled)) // tracking may start goroutines
	before := created()
	for range 20 {
		require.NoError(t, w.TrySendComposite(joined("head", "body")))
		n, err := far.Read(p)
		require.NoError(t, err)
		require.Equal(t, "headbody", string(p[:n]))
		time.Sleep(time.Millisecond)
	}
	require.Less(t, created()-before, uint64(10))
	require.NoError(t, w.Close())
}

type countedConn struct {
	*net.TCPConn
	bytes int
}

func (c *countedConn) Write(p []byte) (int, error) { c.bytes += len(p); return c.TCPConn.Write(p) }

func TestAWrapperAroundAConnectionIsNotBypassed(t *testing.T) {
	near, _ := connect(t)
	conn := &countedConn{TCPConn: near}
	w := refio.NewWriter(conn)
	require.NoError(t, errors.Join(w.TrySend(text("a")), w.TrySendComposite(joined("b", line(9000))), w.Close()))
	require.Equal(t, 9002, conn.bytes)
}

func TestADeadlineIsReportedAsTheConnectionWould(t *testing.T) {
	near, _ := connect(t)
	require.NoError(t, near.SetDeadline(time.Now()))
	_, want := near.Read(make([]byte, 1))
	require.Equal(t, want, failure(refio.NewReader(near).Next(1)))
	_, want = near.Write([]byte("x"))
	require.Equal(t, want, refio.NewWriter(near).TrySend(text("x")))
}

// They would be cut or joined, with no error.
func TestDatagramsAreRefused(t *testing.T) {
	refused := func(conn net.Conn) {
		require.Contains(t, testutil.Panic(func() { refio.NewReader(conn) }), "datagrams")
		require.Contains(t, testutil.Panic(func() { refio.NewWriter(conn) }), "datagrams")
	}
	udp, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	refused(udp)
	require.NoError(t, udp.Close())
	near, far := packets(t)
	refused(near)
	refused(far)
}

func TestAUnixStreamCarriesFrames(t *testing.T) {
	listener, err := net.Listen("unix", filepath.Join(t.TempDir(), "s"))
	if err != nil {
		t.Skip(err) // the path may be too long
	}
	near, err := net.Dial("unix", listener.Addr().String())
	require.NoError(t, err)
	far, err := listener.Accept()
	require.NoError(t, errors.Join(err, listener.Close()))
	w := refio.NewWriter(far)
	require.NoError(t, w.TrySend(text(line(9000))))
	require.Equal(t, line(9000), outcome(refio.NewReader(near).Until('\n')))
	require.NoError(t, errors.Join(w.Close(), near.Close(), far.Close()))
}

func TestADescriptorInBlockingModeBlocksNoSenderAndNoTimeout(t *testing.T) {
	near, far := connect(t)
	require.NoError(t, errors.Join(near.SetWriteBuffer(16<<10), far.SetReadBuffer(16<<10)))
	plain, timed := refio.NewWriter(near), refio.NewWriter(far, refio.WithWriteTimeout(20*time.Millisecond))
	for w, conn := range map[*refio.Writer]*net.TCPConn{plain: near, timed: far} {
		file, err := conn.File()
		require.NoError(t, err)
		require.NoError(t, errors.Join(syscall.SetNonblock(int(file.Fd()), false), file.Close()))
		require.NoError(t, w.TrySend(refbuf.Wrap(make([]byte, 16<<20))))
	}
	require.ErrorIs(t, timed.Close(), os.ErrDeadlineExceeded)
	require.NoError(t, far.Close())
	require.Error(t, plain.Close())
}
