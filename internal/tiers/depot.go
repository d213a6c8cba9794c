package tiers

import (
	"math"
	"slices"

	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A depot takes what one P's magazine has no room for. Any P may take from it.
// Magazines trade with it by halves, so that one trip is not followed by another.
type depot[T any] struct {
	nonEmpty step.Bool // set if stack has values, for looking without mu; cleared by a Get that finds none
	mu       step.Mutex
	stack    []T // the slots beyond its length hold the zero value

	// reversals counts the changes between filling and emptying, so it is odd while filling.
	reversals uint
}

// A magazine grows at two of every reversalsPerGrowth reversals of a depot: one on the side that
// fills it, and one on the side that empties it. Counting reversals, and not trips, keeps
// a single long run of Puts or of Gets from stranding values in a magazine.
const reversalsPerGrowth = 8

// visit notes a trip, and reports whether the visitor's magazine should grow. One that is
// behind, being smaller than those before the last collection, grows at any reversal but the first.
func (d *depot[T]) visit(filling, behind bool) bool {
	reversals := d.reversals
	if reversals%2 == 1 == filling {
		return false
	}
	d.reversals = reversals + 1
	return behind && reversals > 0 || (reversals+1)%reversalsPerGrowth >= reversalsPerGrowth-2
}

// unlock stores the stack as it now is, and releases mu.
func (d *depot[T]) unlock(stack []T) {
	if len(stack) > 0 && !d.nonEmpty.Load() {
		d.nonEmpty.Store(true)
	}
	d.stack = stack
	d.mu.Unlock()
}

// space returns how many more values the depot may take, if it and the room in its
// magazine are to stay within the limit. The caller holds the depot's lock.
func (s *shard[T]) space(policy *Policy) int {
	if policy.Shared == 0 {
		return math.MaxInt
	}
	return policy.Shared - s.magazine.room - len(s.depot.stack)
}

// spill puts v, and half of P own's magazine, in that P's depot. It reports false if
// the limit, less the reserved places, made it drop v.
func (p *core[T]) spill(g *generation[T], own int, v T, reserved int, policy *Policy) bool {
	s := g.shard(own)
	d := &s.depot
	d.mu.Lock()
	space, room := s.space(policy)-reserved, s.magazine.room
	if space <= 0 {
		d.mu.Unlock()
		return false
	}
	next := room
	if d.visit(true, room < g.lastRoom) {
		next = g.nextRoom(room, v, policy)
	}
	batch := min(room/2, space-1)
	stack := slices.Grow(d.stack, batch+1)
	if batch > 0 {
		if m := g.pinAt(own); m != nil {
			stack = m.unload(stack, batch)
			step.Unpin()
		}
	}
	d.unlock(append(stack, v))
	if room == 0 && next > 0 {
		p.flushOld(g, own)
	}
	p.grow(g, own, room, next, policy)
	return true
}

// takeFrom takes a value from depot d, and half fills P own's magazine in g, which has the
// given room.
func (g *generation[T]) takeFrom(d *depot[T], own, room int) (v T, ok, grow bool) {
	d.mu.Lock()
	stack := d.stack
	if top := len(stack) - 1; top >= 0 {
		v, stack, ok, grow = take(&stack[top]), stack[:top], true, d.visit(false, room < g.lastRoom)
		if batch := room / 2; batch > 0 && top > 0 {
			if m := g.pinAt(own); m != nil {
				stack = m.load(stack, batch)
				step.Unpin()
			}
		}
	} else {
		d.nonEmpty.Store(false)
	}
	d.unlock(stack)
	return v, ok, grow
}

// scan takes a value from any of g's depots, nearest first.
func (g *generation[T]) scan(own, room int) (v T, ok, grow bool) {
	shards := g.shards
	for i := range shards {
		if i += own; i >= len(shards) {
			i %= len(shards)
		}
		if d := &shards[i].depot; d.nonEmpty.Load() {
			if v, ok, grow = g.takeFrom(d, own, room); ok {
				break
			}
		}
	}
	return v, ok, grow
}

// search finds a value for P own, whose magazine in g is empty and has the given room.
func (p *core[T]) search(g *generation[T], own, room int, policy *Policy) (v T, ok bool) {
	if room == 0 {
		p.flushOld(g, own)
		p.grow(g, own, room, 1, policy)
	}
	v, ok, grow := g.scan(own, room)
	if ok {
		if grow {
			p.grow(g, own, room, g.nextRoom(room, v, policy), policy)
		}
		return v, true
	}
	// Old values come one at a time, so that those that are not needed stay old.
	for old := range p.olderThan(g) {
		if v, ok = old.takeFirst(); ok {
			break
		}
		if v, ok, _ = old.scan(own, 0); ok {
			break
		}
	}
	return v, ok
}

// flushOld empties P own's magazines in the generations before g into their depots.
func (p *core[T]) flushOld(g *generation[T], own int) {
	for old := range p.olderThan(g) {
		if !old.has(own) {
			continue
		}
		s := old.shard(own)
		s.depot.mu.Lock()
		room := s.magazine.room
		stack := slices.Grow(s.depot.stack, room)
		if m := old.pinAt(own); m != nil {
			stack = m.unload(stack, room)
			step.Unpin()
		}
		s.depot.unlock(stack)
	}
}
