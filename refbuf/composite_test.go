package refbuf_test

import (
	"errors"
	"io"
	"net"
	"runtime"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

func TestACompositeOwnsItsParts(t *testing.T) {
	leak.Check(t)
	a, c := new(refbuf.Allocator), refbuf.NewComposite()
	kept := filled(a, "ab")
	require.NoError(t, errors.Join(c.SetMaxLen(5), c.Add(kept.Retain(), filled(a, ""), filled(a, "cd"))))
	must(kept.Write(make([]byte, 500)))
	require.True(t, kept.Release())

	require.ErrorIs(t, c.Add(filled(a, "e"), filled(a, "f")), refbuf.ErrTooLarge)
	require.ErrorContains(t, c.Add(nil, filled(a, "e")), "part 0 is nil")
	require.Contains(t, testutil.Panic(func() { _ = c.Add(kept, filled(a, "e")) }), "after the last Release")
	require.ErrorIs(t, second(c.WriteTo(writerFunc(func([]byte) (int, error) { return 0, nil }))), io.ErrShortWrite)
	require.NoError(t, iotest.TestReader(c, []byte("abcd")))

	require.False(t, c.Retain().Release())
	require.True(t, c.Release())
	require.Contains(t, testutil.Panic(func() { _ = c.Add(filled(a, "e")) }), "after the last Release")
	require.Zero(t, a.Stats().BuffersInUse)
}

// A datagram socket shows where one system call ends and the next begins.
func TestACompositeIsOneVectoredWrite(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs writev on a datagram socket")
	}
	receiver := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	sender := must(net.DialUDP("udp", nil, receiver.LocalAddr().(*net.UDPAddr)))
	c := refbuf.NewComposite()
	defer c.Release()
	require.NoError(t, c.Add(refbuf.Wrap([]byte("head ")), refbuf.Wrap([]byte("body"))))
	must(c.WriteTo(sender))
	p := make([]byte, 64)
	require.Equal(t, "head body", string(p[:must(receiver.Read(p))]))
	require.NoError(t, errors.Join(sender.Close(), receiver.Close()))
}

// A diverter embeds a connection, and keeps all that is written for itself.
type diverter struct {
	*net.UDPConn
	seen []byte
}

func (d *diverter) Write(p []byte) (int, error) {
	d.seen = append(d.seen, p...)
	return len(p), nil
}

func TestACompositeDoesNotBypassAWrapperOfAConnection(t *testing.T) {
	c, wrapper := refbuf.NewComposite(), &diverter{UDPConn: new(net.UDPConn)}
	defer c.Release()
	require.NoError(t, c.Add(refbuf.Wrap([]byte("head ")), refbuf.Wrap([]byte("body"))))
	require.NoError(t, second(c.WriteTo(wrapper)))
	require.Equal(t, "head body", string(wrapper.seen))
}

func TestACompositeRefusesChangesByItsWriter(t *testing.T) {
	leak.Check(t)
	c := refbuf.NewComposite()
	require.NoError(t, c.Add(refbuf.Wrap([]byte("ab")), refbuf.Wrap([]byte("cd"))))
	written := ""
	must(c.WriteTo(writerFunc(func(p []byte) (int, error) {
		for _, change := range []func(){
			c.Compact,
			func() { _ = c.Truncate(1) },
			func() { _ = c.Add(refbuf.Wrap([]byte("e"))) },
			func() { must(c.WriteTo(io.Discard)) },
		} {
			require.Contains(t, testutil.Panic(change), "while it is being copied")
			require.Equal(t, 4, c.Len())
		}
		written += string(p)
		return len(p), nil
	})))
	require.Equal(t, "abcd", written)
	require.True(t, c.Release())
}

func TestACompositeReleasedByItsWriterOutlivesTheWrite(t *testing.T) {
	a, c := new(refbuf.Allocator), refbuf.NewComposite()
	require.NoError(t, c.Add(filled(a, "ab")))
	require.Contains(t, testutil.Panic(func() {
		must(c.WriteTo(writerFunc(func(p []byte) (int, error) {
			require.True(t, c.Release())
			require.Equal(t, 1, a.Stats().BuffersInUse)
			return len(p), nil
		})))
	}), refbuf.ErrReleased.Error())
	require.Zero(t, a.Stats().BuffersInUse)
}
