//go:build fastlocal_explore

package refbuf_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/step"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

type counter interface {
	Retain()
	Release() bool
}

// rollBackCounter is the design that Counter avoids: add, and undo if too late.
type rollBackCounter struct{ extra step.Int64 }

func (c *rollBackCounter) Retain() {
	if c.extra.Add(1) <= 0 {
		c.extra.Add(-1)
		panic("released")
	}
}

func (c *rollBackCounter) Release() bool { return c.extra.Add(-1) == -1 }

// race has the owner release while two others try to retain, use and release.
func race[C any, P interface {
	*C
	counter
}]() step.Scenario {
	c := P(new(C))
	var frees step.Int32
	usedAfterFree := false
	release := func() {
		if c.Release() {
			frees.Add(1)
		}
	}
	borrow := func() {
		if testutil.Panic(c.Retain) == "" {
			usedAfterFree = frees.Load() > 0 || usedAfterFree
			release()
		}
	}
	return step.Scenario{Threads: []func(){release, borrow, borrow}, Check: func() error {
		if usedAfterFree || frees.Load() != 1 {
			return fmt.Errorf("revived: freed %d times, used after free %t", frees.Load(), usedAfterFree)
		}
		return nil
	}}
}

func TestExploreCounter(t *testing.T) {
	_, err := step.Explore(step.Unbounded, race[refbuf.Counter])
	require.NoError(t, err)
}

func TestExploreFindsTheRevivalBug(t *testing.T) {
	_, err := step.Explore(step.Unbounded, race[rollBackCounter])
	require.ErrorContains(t, err, "revived")
}
