package ftlslog_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// An inspector formats nothing, and shows the first attribute in a record's group to a function.
type inspector func(value any)

func (inspector) Enabled(context.Context, slog.Level) bool { return true }
func (i inspector) WithAttrs([]slog.Attr) slog.Handler     { return i }
func (i inspector) WithGroup(string) slog.Handler          { return i }
func (i inspector) Handle(_ context.Context, r slog.Record) error {
	r.Attrs(func(group slog.Attr) bool { i(group.Value.Group()[0].Value.Any()); return false })
	return nil
}

// held returns what a handler gets for a value that With added inside a group.
func held[T any](v T) (got T) {
	logger := slog.New(wrap(inspector(func(value any) { got = value.(T) }))).WithGroup("g").With("v", v)
	id.With("7", func() { logger.Info("m") })
	return got
}

// shelf guards the stock, which has no lock of its own, and no field that leads to one.
var shelf sync.Mutex

type stock struct{ Counts map[int]int }

func (s *stock) String() string {
	shelf.Lock()
	defer shelf.Unlock()
	return fmt.Sprint(len(s.Counts))
}

type node struct{ Left, Right *node }

func TestOnlyPlainDataIsCopied(t *testing.T) {
	plain := &struct {
		At    time.Time
		Err   error
		Stock *stock
		Empty []int
		Rows  [][]int
	}{time.Now(), io.EOF, new(stock), []int{}, [][]int{{1}}}
	dup := held(plain)
	require.Equal(t, plain, dup)
	require.NotSame(t, &plain.Rows[0][0], &dup.Rows[0][0])
	require.Same(t, plain.Stock, dup.Stock)
	require.Same(t, io.EOF, dup.Err)

	for _, shared := range []any{
		new(stock), new(struct{ S [1]stock }), time.Local, new(struct{ Mu sync.Mutex }), new(struct{ N atomic.Int32 }),
		&struct{ owner *node }{new(node)},
		new(struct {
			Owner *node `json:"-"`
		}),
	} {
		require.Same(t, shared, held(shared), "%T", shared)
	}
}

func TestTheCopyIsBoundedWhateverTheShape(t *testing.T) {
	cycle, list, diamonds, boxes := new(node), new(node), new(node), any(1)
	cycle.Left = cycle
	for range 100_000 {
		list = &node{Left: list}
	}
	for range 100 {
		diamonds, boxes = &node{diamonds, diamonds}, [2]any{boxes, boxes}
	}
	for i, v := range []any{cycle, list, diamonds, &boxes, new([2 << 20]byte), new(make([]struct{}, 1<<30))} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		same := held(v) == v
		runtime.ReadMemStats(&after)
		require.True(t, same, i)
		require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(2<<20), i)
	}
}

func TestTheOriginalOutlivesItsCopy(t *testing.T) {
	var closed atomic.Bool
	original := &struct{ File, Offset, Size, Flags, Mode int }{File: 3}
	runtime.AddCleanup(original, closed.Store, true)
	logger := slog.New(wrap(inspector(func(any) {
		testutil.GC(2)
		require.False(t, closed.Load())
	}))).WithGroup("g").With("v", original)
	id.With("7", func() { logger.Info("m") })
	logger = nil
	testutil.EventuallyGC(t, "the original goes with the logger", closed.Load)
}

func TestWithLeavesGuardedDataAlone(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		s, unnamed := &stock{map[int]int{1: 1}}, &struct{ Counts map[int]int }{map[int]int{1: 1}}
		logger := slog.New(wrap(handlers["text, ReplaceAttr"](io.Discard))).WithGroup("g")
		testutil.InTurn(func() {
			shelf.Lock()
			defer shelf.Unlock()
			s.Counts[1]++
			unnamed.Counts[1]++
		}, func() {
			logger.With("address", []any{unnamed}) // all that the text handler prints of it
			slog.New(wrap(slog.DiscardHandler)).WithGroup("g").With("stock", s, "nested", []any{s})
		})
	}))
}
