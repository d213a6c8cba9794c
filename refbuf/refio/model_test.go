package refio_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

// TestStreamsAgainstAModel sends frames from a Writer to a Reader, with all else drawn from a
// seed. In a bubble, a lack of progress is a deadlock, and memory can be counted exactly.
func TestStreamsAgainstAModel(t *testing.T) {
	for seed := range uint64(20 + testutil.Scale(100)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			if seed%4 == 0 {
				near, far := connect(t)
				require.NoError(t, errors.Join(near.SetWriteBuffer(64*kib), far.SetReadDeadline(time.Now().Add(time.Minute))))
				newModel(t, seed, false).run(near, far)
				return
			}
			synctest.Test(t, func(t *testing.T) { newModel(t, seed, true).run(net.Pipe()) })
		})
	}
}

const (
	modelTimeout = time.Minute
	largestBlock = 512 * kib
)

type dice struct{ *rand.Rand }

// upTo returns 1 to most, with each order of magnitude as likely.
func (d dice) upTo(most int) int { return 1 + d.IntN(max(most>>d.IntN(12), 1)) }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

type model struct {
	*testing.T
	dice
	bubble          bool
	limit, maxFrame int
	plans           [][][]byte // each sender's frames, which start with its number
	sent, received  refbuf.Allocator
	inHand          atomic.Int64 // of sent, in calls that have not returned
	ending          atomic.Bool  // the peer hangs up or stalls for good
	w               *refio.Writer
}

func newModel(t *testing.T, seed uint64, bubble bool) *model {
	m := &model{T: t, dice: dice{rand.New(rand.NewPCG(seed, 0))}, bubble: bubble}
	m.limit, m.maxFrame, m.plans = m.upTo(mib), m.upTo(100*kib), make([][][]byte, 1+m.IntN(3))
	content := rand.NewChaCha8([32]byte{byte(seed)})
	for sender := range m.plans {
		for range 60 {
			frame := make([]byte, m.upTo(m.maxFrame))
			_, _ = content.Read(frame) // never fails
			frame[0] = byte(sender)
			m.plans[sender] = append(m.plans[sender], frame)
		}
	}
	if m.sent.MaxBytesInUse = 1 << 30; m.oneIn(3) { // with any budget, it counts the copies
		m.sent.MaxBytesInUse = int64(m.upTo(8 * mib))
	}
	if !m.oneIn(3) {
		m.received.MaxBytesInUse = int64(2*(m.maxFrame+4) + 64 + m.IntN(2)*m.upTo(mib))
	}
	return m
}

func (m *model) run(near, far net.Conn) {
	var dst io.Writer = near
	opts := []refio.WriterOption{refio.WithMaxQueued(m.limit), refio.WithWriteTimeout(modelTimeout)}
	timed := m.oneIn(2)
	if !timed {
		if opts = opts[:1]; m.oneIn(3) {
			dst = writeFunc(near.Write)
		}
	}
	m.w = refio.NewWriter(dst, opts...)
	var senders sync.WaitGroup
	for _, plan := range m.plans {
		own := dice{rand.New(rand.NewPCG(m.Uint64(), 1))}
		senders.Go(func() { m.send(own, plan) })
	}
	defer senders.Wait()
	defer func() { _, _ = far.Close(), near.Close() }() // also after a failure, to end the senders

	frames, all := len(m.plans)*len(m.plans[0]), !m.oneIn(4)
	if !all {
		frames = m.IntN(frames)
	}
	m.receive(far, frames)
	m.ending.Store(!all)
	stalls := !all && timed && m.bubble
	if !all && !stalls {
		require.NoError(m, far.Close())
	}
	senders.Wait()
	if err := m.w.Close(); all {
		require.NoError(m, err)
	} else if stalls && err != nil {
		require.ErrorIs(m, err, os.ErrDeadlineExceeded)
	}
	require.Zero(m, m.w.Queued())
	require.Zero(m, m.sent.Stats().BuffersInUse+m.received.Stats().BuffersInUse)
}

// shape returns a buffer that holds p, and how much of the allocator it keeps.
func (m *model) shape(d dice, p []byte) (*refbuf.Buf, int64) {
	if d.oneIn(5) {
		return refbuf.Wrap(p), 0
	}
	front := d.IntN(2) * d.upTo(kib)
	b := m.sent.Get(max(front+len(p), []int{0, 2 * len(p), 3 * len(p), largestBlock}[d.IntN(4)]))
	_, _ = b.Write(make([]byte, front)) // it has the room
	_, _ = b.Write(p)
	defer b.Release()
	return b.Slice(front, front+len(p)), int64(b.Cap())
}

func (m *model) send(d dice, plan [][]byte) {
	for len(plan) > 0 {
		err := m.sendFrame(d, plan[0])
		full := errors.Is(err, refio.ErrFull)
		if !full {
			plan = plan[1:]
		}
		if full || err == nil && d.oneIn(30) {
			err = m.w.Flush(m.Context())
			if len(m.plans) == 1 {
				assert.Zero(m, m.w.Queued())
			}
		}
		if err != nil {
			assert.True(m, m.ending.Load(), "%v", err)
			return
		}
	}
}

func (m *model) sendFrame(d dice, frame []byte) error {
	var kept int64
	defer func() { m.inHand.Add(-kept) }()
	hold := func(p []byte) *refbuf.Buf {
		b, n := m.shape(d, p)
		kept += n
		m.inHand.Add(n)
		return b
	}
	way := d.IntN(8)
	switch way {
	case 0:
		return m.w.TrySendPrefixed(4, binary.BigEndian, hold(frame))
	case 1, 2, 3:
		return m.w.SendPrefixed(m.Context(), 4, binary.BigEndian, hold(frame))
	}
	whole := append(binary.BigEndian.AppendUint32(nil, uint32(len(frame))), frame...)
	if way < 6 {
		return m.w.Send(m.Context(), hold(whole))
	}
	c := refbuf.NewComposite()
	for parts := d.IntN(4); parts >= 0; parts-- {
		n := len(whole) / (parts + 1)
		assert.NoError(m, c.Add(hold(whole[:n])))
		whole = whole[n:]
	}
	return m.w.SendComposite(m.Context(), c)
}

// stall lets the senders fill the queue, and checks what that keeps.
func (m *model) stall() {
	time.Sleep(modelTimeout / 2)
	synctest.Wait()
	require.LessOrEqual(m, m.w.Queued(), max(m.limit, m.maxFrame+4))
	bound := 4*max(m.limit, 128*kib) + 64*kib // the last for joining
	if m.sent.MaxBytesInUse < 1<<30 {
		bound += 4 * largestBlock // the frame whose copies were refused
	}
	require.LessOrEqual(m, m.sent.Stats().BytesInUse-m.inHand.Load(), int64(bound))
}

// receive compares frames with the plans. It keeps some, until the budget refuses.
func (m *model) receive(far net.Conn, frames int) {
	var src io.Reader = far
	if chunk, calm := m.maxFrame/50+m.upTo(256*kib), m.upTo(200); m.bubble || m.oneIn(2) {
		src = readFunc(func(p []byte) (int, error) {
			if m.bubble && m.oneIn(calm) {
				m.stall()
			}
			return far.Read(p[:min(len(p), m.upTo(chunk)+chunk/16)])
		})
	}
	r := refio.NewReader(src, refio.WithAllocator(&m.received))
	defer r.Release()
	held, next := map[*refbuf.Buf][]byte{}, make([]int, len(m.plans))
	release := func() {
		for frame, want := range held {
			require.True(m, bytes.Equal(frame.Bytes(), want), "a frame of %d bytes is wrong", len(want))
			frame.Release()
		}
		clear(held)
	}
	for range frames {
		frame, err := r.Prefixed(4, binary.BigEndian)
		if errors.Is(err, refbuf.ErrBudget) {
			release()
			frame, err = r.Prefixed(4, binary.BigEndian)
		}
		require.NoError(m, err)
		sender := frame.Bytes()[0]
		held[frame] = m.plans[sender][next[sender]]
		if next[sender]++; m.oneIn(10) {
			release()
		}
		if budget := m.received.MaxBytesInUse; budget > 0 {
			require.LessOrEqual(m, m.received.Stats().BytesInUse, budget)
		}
	}
	release()
}
