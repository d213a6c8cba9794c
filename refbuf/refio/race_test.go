package refio_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

func TestNoRaceIsHidden(t *testing.T) {
	t.Run("by streams of one's own", func(t *testing.T) {
		testutil.HidesNoRace(t, func() {
			r, w := refio.NewReader(strings.NewReader("a\nb")), refio.NewWriter(io.Discard)
			defer r.Release()
			frame, _ := r.Until('\n')
			_, _ = w.TrySend(frame), w.Close()
		})
	})
	t.Run("by a shared Writer", func(t *testing.T) {
		w := refio.NewWriter(io.Discard)
		testutil.HidesNoRace(t, func() {
			_, _ = w.Send(context.Background(), text("small")), w.TrySendComposite(joined("head", "body"))
		})
	})
	t.Run("by a stalled Writer", func(t *testing.T) {
		proceed := make(chan struct{})
		defer close(proceed)
		w := refio.NewWriter(writeFunc(func(p []byte) (int, error) { <-proceed; return len(p), nil }), refio.WithMaxQueued(30_000))
		testutil.HidesNoRace(t, func() { _, _ = w.TrySend(text("small")), w.TrySend(text(line(9000))) })
	})
	t.Run("by a shared Content", func(t *testing.T) {
		c := refio.Open(text("abc"))
		testutil.HidesNoRace(t, func() { _, _ = c.ReadAt(make([]byte, 2), 0) })
	})
}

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

// The detector would report this of a plain Write.
func TestARaceOnTheBytesThatAreSentIsReported(t *testing.T) {
	for _, size := range []int{10, 9000} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			if !quiet.Hidden {
				t.Skip("needs goroutines that take turns unseen")
			}
			require.NotEmpty(t, testutil.RaceReports(t, func() {
				near, _ := connect(t)
				w, p := refio.NewWriter(near), make([]byte, size)
				c := joined(line(5000)) // too much to join, so it is queued
				require.NoError(t, c.Add(refbuf.Wrap(p)))
				testutil.InTurn(func() { p[5] = 1 }, func() { _, _ = w.TrySendComposite(c), w.Close() })
			}))
		})
	}
}
