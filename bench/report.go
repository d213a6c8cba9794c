package main

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
)

// A row is a comparison with its samples.
type row struct {
	group
	comparison
	our, their *sample
}

// speed returns the median, over the rounds, of the peer's figure divided by ours.
func (r row) speed() float64 {
	ratios := make([]float64, len(r.our.Rounds))
	for i := range ratios {
		ratios[i] = r.their.Rounds[i] / r.our.Rounds[i]
	}
	return median(ratios)
}

// judge returns the row's result and target in words, and whether that is met.
func (r row) judge() (result, wanted string, met bool) {
	switch t, over := r.target, median(r.our.Rounds)-median(r.their.Rounds); {
	case t.time > 0:
		what := "time"
		if r.our.Weighed {
			what = "size"
		}
		return fmt.Sprintf("%sx the %s", short(1/r.speed()), what), fmt.Sprintf("≤ %gx", t.time), 1/r.speed() <= t.time
	case t.margin > 0:
		return size(over) + " more", "≤ " + size(t.margin), over <= t.margin
	case t.nanos > 0:
		return r.our.figure(), "≤ " + short(t.nanos/1e6) + " ms", median(r.our.Rounds) <= t.nanos
	case r.our.Weighed:
		return size(over) + " more", "", true
	case t.made > 0:
		return short(r.speed()) + "x as fast", fmt.Sprintf("≤ %gx the objects", t.made), float64(*r.our.Made) <= t.made*float64(*r.their.Made)
	case t.speed > 0:
		wanted = fmt.Sprintf("≥ %gx", t.speed)
	}
	return short(r.speed()) + "x as fast", wanted, r.speed() >= r.target.speed
}

func (r row) cells() []string {
	result, wanted, met := r.judge()
	var notes []string
	switch {
	case !met:
		notes = append(notes, "MISSED")
	case wanted != "":
		notes = append(notes, "met")
	case !r.our.Weighed && r.speed() < 1:
		notes = append(notes, "slower")
	}
	if r.our.Made != nil && r.their.Made != nil {
		notes = append(notes, fmt.Sprintf("%d objects made to %d", *r.our.Made, *r.their.Made))
	}
	if r.our.Allocs >= 0.01 && median(r.our.Rounds) < 1e6 {
		notes = append(notes, fmt.Sprintf("%s allocs and %s an op", short(r.our.Allocs), size(r.our.Bytes)))
	}
	return []string{r.ours, r.our.figure(), r.peer, r.their.figure(), result, wanted, strings.Join(notes, "; ")}
}

func (s *sample) figure() string {
	switch v := median(s.Rounds); {
	case s.Weighed:
		return size(v)
	case v >= 1e6:
		return short(v/1e6) + " ms"
	default:
		return short(v) + " ns"
	}
}

// short formats v with about three significant digits.
func short(v float64) string {
	decimals := 2
	for limit := 10.0; decimals > 0 && math.Abs(v) >= limit; limit *= 10 {
		decimals--
	}
	if v != 0 && math.Abs(v) < 0.1 {
		decimals = 3
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

func size(bytes float64) string {
	switch abs := math.Abs(bytes); {
	case abs >= 1<<20:
		return short(bytes/(1<<20)) + " MiB"
	case abs >= 1<<10:
		return short(bytes/(1<<10)) + " KiB"
	default:
		return fmt.Sprintf("%d B", int(math.Round(bytes)))
	}
}

// printTable shows every row beside its target.
func printTable(out io.Writer, rows []row) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for i, r := range rows {
		if i == 0 || rows[i-1].name != r.name {
			_, _ = fmt.Fprintln(w, r.name) // Flush reports errors
		}
		_, _ = fmt.Fprintln(w, "\t"+strings.Join(r.cells(), "\t"))
	}
	return w.Flush()
}
