package refio_test

import (
	"net"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

type writeFunc func([]byte) (int, error)

func (f writeFunc) Write(p []byte) (int, error) { return f(p) }

// text returns a pooled buffer that holds s.
func text(s string) *refbuf.Buf {
	b := refbuf.Get(len(s))
	_, _ = b.WriteString(s) // it has the room
	return b
}

func joined(parts ...string) *refbuf.Composite {
	c := refbuf.NewComposite()
	for _, s := range parts {
		if err := c.Add(text(s)); err != nil {
			panic(err)
		}
	}
	return c
}

// outcome releases a frame, and returns its bytes, or else the error.
func outcome(b *refbuf.Buf, err error) any {
	if err != nil {
		return err
	}
	defer b.Release()
	return string(b.Bytes())
}

func failure(b *refbuf.Buf, err error) error {
	outcome(b, err)
	return err
}

// connect returns the ends of a TCP connection on loopback.
func connect(t *testing.T) (near, far *net.TCPConn) {
	t.Helper()
	if runtime.GOARCH == "wasm" {
		t.Skip("needs real sockets")
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	near, err = net.DialTCP("tcp", nil, listener.Addr().(*net.TCPAddr))
	require.NoError(t, err)
	far, err = listener.AcceptTCP()
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	t.Cleanup(func() { _, _ = near.Close(), far.Close() }) // a test may have closed them
	return near, far
}
