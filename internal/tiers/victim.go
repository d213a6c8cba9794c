package tiers

import (
	"weak"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// A victim leads to the generation before the last collection. Nothing keeps that alive,
// so the next collection frees its values, and they count as live heap in only one.
// If they counted in two, each cycle of a growing pool would be longer than the last.
type victim struct {
	members weak.Pointer[[]any] // generations, of any type of value
	index   int
}

// get returns the generation, or nil once it has been collected.
func (v *victim) get() any {
	if members := v.members.Value(); members != nil {
		return (*members)[v.index]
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
	victims []victim // those that have yet to be handed out
}

func (g *group) add(generation any) *victim {
	if len(g.victims) == 0 {
		g.members, g.victims = quiet.New(make([]any, g.size)), make([]victim, g.size)
		members := weak.Make(g.members)
		for i := range g.victims {
			quiet.Store(&g.victims[i], victim{members, i})
		}
	}
	v := &g.victims[0]
	g.victims = g.victims[1:]
	quiet.Store(&(*g.members)[v.index], generation)
	return v
}
