package refio_test

import (
	"errors"
	"io"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

func TestThePromisedEdgesAreDrawn(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		var stamps [3]int
		total := 0
		w := refio.NewWriter(writeFunc(func(p []byte) (int, error) {
			for _, i := range p {
				total += stamps[i]
			}
			if total == len(stamps) {
				return 0, errors.New("the last")
			}
			return len(p), nil
		}))
		send := func(i byte) func() {
			return func() { stamps[i] = 1; _ = w.TrySend(text(string(i))) }
		}
		testutil.InTurn(send(0), send(1), send(2),
			func() { _ = w.Close(); stamps[0] = total },
			func() { stamps[1] = len(w.TrySend(text("x")).Error()) })
	}))
}

// vectoredWrites are the two ways in which a composite reaches a connection.
var vectoredWrites = map[string]func(io.Writer, *refbuf.Composite){
	"WriteTo": func(conn io.Writer, c *refbuf.Composite) {
		_, _ = c.WriteTo(conn)
		c.Release()
	},
	"Writer": func(conn io.Writer, c *refbuf.Composite) {
		w := refio.NewWriter(conn)
		_, _ = w.TrySendComposite(c), w.Close()
	},
}

func wrapped(t *testing.T, parts ...[]byte) *refbuf.Composite {
	c := refbuf.NewComposite()
	for _, p := range parts {
		require.NoError(t, c.Add(refbuf.Wrap(p)))
	}
	return c
}

func TestAVectoredWriteComesBeforeThePeersRead(t *testing.T) {
	for name, write := range vectoredWrites {
		t.Run(name, func(t *testing.T) {
			require.Empty(t, testutil.RaceReports(t, func() {
				near, far := connect(t)
				c, request := wrapped(t, make([]byte, 9000), make([]byte, 9000)), 0
				go func() { request = 1; write(near, c) }()
				_, _ = io.ReadFull(far, make([]byte, 18_000))
				request++
			}))
		})
	}
}

// The detector would report this of a plain Write.
func TestARaceOnTheBytesThatAreSentIsReported(t *testing.T) {
	for name, write := range vectoredWrites {
		t.Run(name, func(t *testing.T) {
			require.NotEmpty(t, testutil.RaceReports(t, func() {
				near, _ := connect(t)
				p := make([]byte, 9000)
				c := wrapped(t, make([]byte, 9000), p)
				var wg sync.WaitGroup
				wg.Go(func() { p[5] = 1 })
				write(near, c)
				wg.Wait()
			}))
		})
	}
}
