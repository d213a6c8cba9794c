package aging

import "weak"

// A Victim leads to what a pool held before the last collection. Nothing keeps that alive,
// so the next collection frees its values, and they count as live heap in only one.
// If they counted in two, each cycle of a growing pool would be longer than the last.
type Victim struct {
	members weak.Pointer[[]any] // of pools of any type
	index   int
}

// NewVictim returns a Victim of contents. A call of Age may ask for one that shares its
// weak pointer with those of other pools.
func NewVictim[T any](contents *T, share bool) *Victim {
	if share {
		return round.small.add(contents)
	}
	return (&group{size: 1}).add(contents)
}

// Contents returns what v was made of, or nil once that has been collected. It accepts nil.
// It can wait for the collector, so the caller must not be pinned.
func Contents[T any](v *Victim) *T {
	if v != nil {
		if members := v.members.Value(); members != nil {
			return (*members)[v.index].(*T)
		}
	}
	return nil
}

// groupSize is how many pools that were used only once share a weak pointer, which costs
// more than all the rest of such a pool. It is no larger because following the pointer
// during a collection keeps all of them for one more.
const groupSize = 32

// A group makes victims that share weak pointers, size to each.
type group struct {
	size    int
	members *[]any
	victims []Victim // those that have yet to be handed out
}

func (g *group) add(contents any) *Victim {
	if len(g.victims) == 0 {
		g.size = max(g.size, 1)
		g.members, g.victims = new(make([]any, g.size)), make([]Victim, g.size)
		members := weak.Make(g.members)
		for i := range g.victims {
			g.victims[i] = Victim{members, i}
		}
	}
	v := &g.victims[0]
	g.victims = g.victims[1:]
	(*g.members)[v.index] = contents
	return v
}
