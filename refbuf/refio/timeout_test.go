package refio_test

import (
	"crypto/tls"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

func TestATimeoutEndsOnlyAStalledPeer(t *testing.T) {
	leak.Check(t)
	synctest.Test(t, func(t *testing.T) {
		w, far := piped(t, refio.WithWriteTimeout(time.Second), refio.WithMaxQueued(100))
		for range 2 {
			time.Sleep(time.Hour) // idle
			require.NoError(t, w.TrySend(text(line(20))))
			for _, want := range []byte(line(20)) {
				time.Sleep(time.Second - 1)
				got := make([]byte, 1)
				_, err := far.Read(got)
				require.NoError(t, err)
				require.Equal(t, want, got[0])
			}
			require.NoError(t, w.Flush(t.Context()))
		}

		require.NoError(t, w.TrySend(text(line(100))))
		stalledAt := time.Now()
		require.ErrorIs(t, w.Send(t.Context(), text("x")), os.ErrDeadlineExceeded)
		require.Equal(t, 1250*time.Millisecond, time.Since(stalledAt))
		require.ErrorIs(t, w.Close(), os.ErrDeadlineExceeded)
	})
}

func TestATimeoutLeavesNoDeadlineBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go io.Copy(io.Discard, far) //nolint:errcheck // The writes would fail.
		w := refio.NewWriter(near, refio.WithWriteTimeout(time.Second))
		require.NoError(t, errors.Join(w.TrySend(text("x")), w.Close()))
		time.Sleep(time.Hour)
		_, err := near.Write([]byte("x"))
		require.NoError(t, errors.Join(err, near.Close()))
	})
}

func TestATimeoutEndsAStalledHandshake(t *testing.T) {
	for name, wrap := range map[string]func(net.Conn) net.Conn{
		"TLS":         func(c net.Conn) net.Conn { return c },
		"wrapped TLS": func(c net.Conn) net.Conn { return struct{ net.Conn }{c} },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				near, _ := net.Pipe()
				w, began := refio.NewWriter(wrap(tls.Server(near, new(tls.Config))), refio.WithWriteTimeout(time.Second)), time.Now()
				require.NoError(t, w.TrySend(text("a greeting")))
				require.ErrorIs(t, w.Close(), os.ErrDeadlineExceeded)
				require.Equal(t, 1500*time.Millisecond, time.Since(began))
			})
		})
	}
}

func TestAStreamThatKeepsItsDeadlineStaysOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, far := piped(t, refio.WithWriteTimeout(time.Second))
		require.NoError(t, w.TrySend(text("x")))
		require.ErrorIs(t, w.Close(), os.ErrDeadlineExceeded)
		time.Sleep(time.Hour)
		require.NoError(t, far.SetDeadline(time.Time{}), "it fails if either end is closed")

		w, far = piped(t, refio.WithWriteTimeout(math.MaxInt64))
		require.NoError(t, w.TrySend(text("x")))
		time.Sleep(time.Hour)
		_, err := far.Read(make([]byte, 1))
		require.NoError(t, errors.Join(err, w.Close()))
	})
}

// A brittle connection closes itself when a write fails, as that of an HTTP/1 server does.
type brittle struct{ net.Conn }

func (b brittle) Write(p []byte) (int, error) {
	n, err := b.Conn.Write(p)
	if err != nil {
		_ = b.Close() // the write's error says more
	}
	return n, err
}

func TestATimeoutThatBreaksTheStreamIsReported(t *testing.T) {
	for taken := range int64(2) {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			w := refio.NewWriter(brittle{near}, refio.WithWriteTimeout(time.Second))
			require.NoError(t, w.TrySend(text("ab")))
			_, err := io.CopyN(io.Discard, far, taken)
			require.NoError(t, err)
			require.ErrorIs(t, w.Close(), os.ErrDeadlineExceeded)
		})
	}
}

func TestAFailureAfterARecoveryIsNoTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, far := piped(t, refio.WithWriteTimeout(time.Second))
		require.NoError(t, w.TrySend(text("a")))
		time.Sleep(time.Second + 1)
		_, err := far.Read(make([]byte, 1))
		require.NoError(t, errors.Join(err, w.Flush(t.Context()), far.Close(), w.TrySend(text("b"))))
		require.Equal(t, io.ErrClosedPipe, w.Close())
	})
}

func TestAStalledHTTPClientTimesOut(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("depends on the system's buffers")
	}
	result := make(chan error, 1)
	site := httptest.NewServer(http.HandlerFunc(func(response http.ResponseWriter, _ *http.Request) {
		w := refio.NewWriter(response, refio.WithWriteTimeout(200*time.Millisecond))
		result <- errors.Join(w.TrySend(refbuf.Wrap(make([]byte, 32*mib))), w.Close())
	}))
	defer site.Close()
	client, err := net.Dial("tcp", site.Listener.Addr().String())
	require.NoError(t, err)
	_, err = io.WriteString(client, "GET / HTTP/1.1\r\nHost: test\r\n\r\n")
	require.NoError(t, err)
	require.ErrorIs(t, <-result, os.ErrDeadlineExceeded)
	require.NoError(t, client.Close())
}

func secured(t *testing.T, near, far net.Conn) (client, server net.Conn) {
	site := httptest.NewTLSServer(nil) // for its certificate
	site.Close()
	config := site.Client().Transport.(*http.Transport).TLSClientConfig.Clone()
	config.ServerName = "127.0.0.1"
	c, s := tls.Client(near, config), tls.Server(far, site.TLS)
	go s.Handshake() //nolint:errcheck // The client's would fail.
	require.NoError(t, c.Handshake())
	return c, s
}

// In each timeout the peer reads far less than the kernel's buffer for sending holds.
func TestATimeoutSeesThroughTheKernelsBuffer(t *testing.T) {
	if runtime.GOOS != "linux" || testing.Short() {
		t.Skip("takes seconds, and depends on the system's buffers")
	}
	const timeout = time.Second
	for name, wrap := range map[string]func(*testing.T, net.Conn, net.Conn) (net.Conn, net.Conn){
		"TCP":       func(_ *testing.T, near, far net.Conn) (net.Conn, net.Conn) { return near, far },
		"a wrapper": func(_ *testing.T, near, far net.Conn) (net.Conn, net.Conn) { return struct{ net.Conn }{near}, far },
		"TLS":       secured,
	} {
		t.Run(name, func(t *testing.T) {
			tcpNear, tcpFar := connect(t)
			require.NoError(t, tcpFar.SetReadBuffer(64*kib))
			near, far := wrap(t, tcpNear, tcpFar)
			w := refio.NewWriter(near, refio.WithWriteTimeout(timeout))
			require.NoError(t, w.TrySend(refbuf.Wrap(make([]byte, 32*mib))))
			for range 25 {
				time.Sleep(timeout / 10)
				_, err := io.CopyN(io.Discard, far, 48*kib)
				require.NoError(t, err)
			}
			require.NotZero(t, w.Queued(), "the Writer has failed")
			require.ErrorIs(t, w.Close(), os.ErrDeadlineExceeded)
		})
	}
}

func TestATimeoutNeedsDeadlines(t *testing.T) {
	file, err := os.CreateTemp("", "") // Wine cannot remove what is in a t.TempDir
	require.NoError(t, err)
	streams := []io.Writer{io.Discard}
	if runtime.GOOS != "js" { // there a file accepts deadlines
		streams = append(streams, file)
	}
	for _, stream := range streams {
		require.Contains(t, testutil.Panic(func() { refio.NewWriter(stream, refio.WithWriteTimeout(time.Second)) }), "SetWriteDeadline")
	}
	require.Contains(t, testutil.Panic(func() { refio.WithWriteTimeout(0) }), "positive")
	require.NoError(t, file.Close())
	require.NoError(t, os.Remove(file.Name()))
}
