package main

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

// budget is small enough for the slow consumers to meet it.
const budget = 256 << 10

var (
	allocators = [...]refbuf.Allocator{{}, {Direct: true}, {MaxBytesInUse: budget}, {MaxBytesInUse: budget, Direct: true}}
	budgeted   = allocators[2:]
)

func anyAllocator(random *rand.Rand) *refbuf.Allocator {
	return &allocators[random.IntN(len(allocators)-len(budgeted))]
}

// bufferTotals returns the buffers in use, and the direct memory that has not gone back.
func bufferTotals() (inUse int, mapped int64) {
	for i := range allocators {
		stats := allocators[i].Stats()
		inUse, mapped = inUse+stats.BuffersInUse, mapped+stats.BytesMapped
	}
	return inUse, mapped
}

// checkBudgets needs all buffers released, when each budget must be whole again.
func checkBudgets() {
	for i := range budgeted {
		b, err := budgeted[i].TryGet(budget)
		must(err)
		if _, err := budgeted[i].TryGet(1); err == nil {
			fail("a budget has grown")
		}
		b.Release()
	}
}

// counting holds 0, 1, 2 and so on. Its period is prime, so no shift by a size class hides in it.
var counting = func() []byte {
	p := make([]byte, 256<<10+period)
	for i := range p {
		p[i] = byte(i % period)
	}
	return p
}()

const period = 251

// sequence returns the n bytes at offset off of the endless count.
func sequence(off int64, n int) []byte { return counting[off%period:][:n] }

// A sequenceChecker is a writer that expects the endless count.
type sequenceChecker struct {
	off   int64
	quota int // the bytes that it takes before it reports a short write
}

func (c *sequenceChecker) Write(p []byte) (int, error) {
	p = p[:min(len(p), c.quota)]
	if !bytes.Equal(p, sequence(c.off, len(p))) {
		fail("a buffer's memory has two owners, or its bytes were lost")
	}
	c.off, c.quota = c.off+int64(len(p)), c.quota-len(p)
	return len(p), nil
}

func buffers(random *rand.Rand) {
	want := bytes.Repeat([]byte{byte(random.Uint32())}, random.IntN(20_000))
	b := anyAllocator(random).Get(random.IntN(1000))
	_, err := b.Write(want)
	must(err)
	c := refbuf.NewComposite()
	must(c.Add(b.Slice(0, len(want)/2), b.Slice(len(want)/2, len(want))))
	b.Release()
	pass(func() {
		defer c.Release()
		if got, err := io.ReadAll(c); err != nil || !bytes.Equal(got, want) {
			fail("a buffer's memory has two owners (%v)", err)
		}
	})
}

// bursts holds many buffers at once, and passes one large message through a stream.
func bursts(random *rand.Rand) {
	if random.IntN(16) > 0 {
		return
	}
	a := anyAllocator(random)
	held := make([]*refbuf.Buf, random.IntN(300))
	for i := range held {
		held[i] = a.Get(0)
		_, err := held[i].Write(sequence(int64(i), 1<<random.IntN(15)))
		must(err)
	}
	for _, i := range random.Perm(len(held)) {
		_, err := held[i].WriteTo(&sequenceChecker{int64(i), len(counting)})
		must(err)
		held[i].Release()
	}

	stream, out := a.Get(0), new(sequenceChecker)
	defer stream.Release()
	for n := 256 << 10; out.off < 260<<10; n = 100 {
		_, err := stream.Write(sequence(out.off, n))
		out.quota = n
		_, errOut := stream.WriteTo(out)
		must(errors.Join(err, errOut))
	}
	if stream.Cap() > 4<<10 {
		fail("a stream of small messages holds %d bytes", stream.Cap())
	}
}

// slowConsumer writes faster than it reads, to a queue that meets its maximum or the budget.
// Some of the bytes then wait in a composite, as frames do for a slow peer.
func slowConsumer(random *rand.Rand) {
	if random.IntN(4) > 0 {
		return
	}
	queue, waiting, out := budgeted[random.IntN(len(budgeted))].Get(0), refbuf.NewComposite(), new(sequenceChecker)
	defer queue.Release()
	defer waiting.Release()
	must(queue.SetMaxCap(8 << 10 << random.IntN(5)))
	for range 100 {
		_, err := queue.Write(sequence(queue.WriteOffset(), random.IntN(4000)))
		must(unless(err, refbuf.ErrTooLarge, refbuf.ErrBudget))
		n := min(random.IntN(1000), queue.Len())
		must(errors.Join(waiting.Add(queue.Slice(0, n)), queue.Skip(n)))
		out.quota = random.IntN(800)
		_, err = waiting.WriteTo(out)
		must(unless(err, io.ErrShortWrite))
	}
}
