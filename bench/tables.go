package main

import (
	"fmt"
	"slices"
	"strings"
)

// markdown returns a section's table for the manual. It has a line for each work and peer,
// and leaves out the targets, which only guide development.
func markdown(rows []row, section string) string {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.section != section })
	text := "| Work | Peer | fastlocal |\n|---|---|---|"
	for work := ""; len(rows) > 0; {
		first := rows[0]
		var results []string
		rows = slices.DeleteFunc(rows, func(r row) bool {
			together := r.name == first.name && r.peer == first.peer
			if together {
				results = append(results, r.summary())
			}
			return together
		})
		name := strings.TrimSuffix(first.name, underGCSuffix)
		if name == work {
			name = ""
		} else {
			work = name
		}
		text += fmt.Sprintf("\n| %s | %s: %s | %s |", name, first.peer, first.their.figure(), strings.Join(results, ", "))
	}
	return text
}

// summary is our contender's name, and its size, its time if that has a limit, or its speed as a multiple of the peer's.
func (r row) summary() string {
	if r.our.Weighed || r.target.nanos > 0 {
		return r.ours + ": " + r.our.figure()
	}
	text := short(r.speed()) + "x"
	if r.speed() < 0.995 {
		text = "**" + text + "**"
	}
	var notes []string
	if r.our.Made != nil && r.their.Made != nil && r.ours != byRecycler { // which admits one in eight
		ours, theirs := float64(*r.our.Made), float64(*r.their.Made)
		if most, least := max(ours, theirs), min(ours, theirs); most > 1.2*least && most > 200 {
			notes = append(notes, short(ours/theirs)+"x the objects")
		}
	}
	if r.our.Allocs >= 0.1 && median(r.our.Rounds) < 1e6 {
		notes = append(notes, short(r.our.Allocs)+" allocs")
	}
	if len(notes) > 0 {
		text += " (" + strings.Join(notes, ", ") + ")"
	}
	return r.ours + " " + text
}
