package main

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

// frames sends frames through a pipe whose reader is the slower end, and may hang up.
func frames(random *rand.Rand) {
	if random.IntN(4) > 0 {
		return
	}
	a, sizes := anyAllocator(random), random.Perm(30)
	out, in := io.Pipe()
	w, r := refio.NewWriter(in, refio.WithMaxQueued(4<<10)), refio.NewReader(out, refio.WithAllocator(a))
	defer r.Release()
	var sender sync.WaitGroup
	defer sender.Wait()
	sender.Go(func() {
		for i, size := range sizes {
			b := a.Get(0)
			_, err := b.Write(sequence(int64(i), size*200))
			must(errors.Join(err, unless(w.SendPrefixed(context.Background(), 4, binary.BigEndian, b), io.ErrClosedPipe)))
			if size%8 == 0 {
				if must(unless(w.Flush(context.Background()), io.ErrClosedPipe)); w.Queued() != 0 {
					fail("%d bytes are queued after Flush", w.Queued())
				}
			}
		}
		must(unless(w.Close(), io.ErrClosedPipe))
	})
	for i, size := range sizes[:min(random.IntN(2*len(sizes)), len(sizes))] {
		frame, err := r.Prefixed(4, binary.BigEndian)
		must(err)
		pass(func() {
			content := refio.Open(frame)
			n, err := io.Copy(&sequenceChecker{int64(i), len(counting)}, content)
			if must(errors.Join(err, content.Close())); n != int64(size*200) {
				fail("a frame of %d bytes has %d", size*200, n)
			}
		})
	}
	must(out.Close())
}

// closingDrain closes a queue, or cancels, while producers wait for room in it.
func closingDrain(random *rand.Rand) {
	var (
		consumer           object
		accepted, consumed atomic.Int64
		producers          sync.WaitGroup
	)
	q := drain.New(func(t *token) {
		consumer.claim()
		runtime.Gosched()
		releaseToken(t)
		consumed.Add(1)
		consumer.owned.Store(false)
	}, drain.WithLimit(2), drain.WithMaxTurn(1+random.IntN(8)))
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	for range 3 {
		producers.Go(func() {
			for range 10 {
				t := newToken()
				if err := q.EmitContext(ctx, t); err != nil {
					must(unless(err, drain.ErrClosed, context.Canceled))
					releaseToken(t) // it is still ours
				} else {
					accepted.Add(1)
				}
			}
		})
	}
	for range random.IntN(10) {
		runtime.Gosched()
	}
	if random.IntN(2) == 0 {
		cancel()
	}
	must(q.Close(context.Background()))
	atClose := consumed.Load()
	if producers.Wait(); accepted.Load() != atClose {
		fail("Close returned after %d of %d values", atClose, accepted.Load())
	}
}
