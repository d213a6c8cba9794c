package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"time"
)

// slice is how long one contender runs before the next gets its turn. Short turns,
// and ratios taken within a round, cancel most of a shared machine's drift.
const slice = 8 * time.Millisecond

// A sample is what one contender showed.
type sample struct {
	Rounds        []float64 // nanoseconds an operation, or bytes
	Weighed       bool
	Allocs, Bytes float64 // an operation
	Made          *uint64
}

// timeAll runs the contenders in turn, for the given number of rounds.
func timeAll(contenders []contender, rounds int) map[string]*sample {
	counts := make([]int, len(contenders))
	samples := make(map[string]*sample)
	for i, c := range contenders {
		samples[c.name] = new(sample)
		if counts[i] = min(max(calibrate(c.run), c.least), cmp.Or(c.most, math.MaxInt)); c.made != nil {
			counts[i] = counts[0] // objects made compare only over equal work
		}
	}
	if contenders[0].long || slices.Contains(counts, 1) && contenders[0].between == nil { // a turn outlasts a slice
		rounds = min(rounds, 3)
	}
	for round := range rounds {
		for turn := range contenders {
			i := (turn + round) % len(contenders)
			c, n, s := contenders[i], float64(counts[i]), samples[contenders[i].name]
			if c.between != nil {
				c.between()
			}
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			elapsed := clock(c.run, counts[i])
			runtime.ReadMemStats(&after)
			s.Rounds = append(s.Rounds, float64(elapsed)/n)
			s.Allocs += float64(after.Mallocs-before.Mallocs) / n / float64(rounds)
			s.Bytes += float64(after.TotalAlloc-before.TotalAlloc) / n / float64(rounds)
		}
	}
	for _, c := range contenders {
		if c.made != nil {
			samples[c.name].Made = new(c.made())
		}
	}
	return samples
}

func clock(run func(int), n int) time.Duration {
	start := time.Now()
	run(n)
	return time.Since(start)
}

// calibrate returns how many operations take about one slice.
func calibrate(run func(int)) int {
	for n := 1; ; n *= 4 {
		if elapsed := clock(run, n); elapsed > slice/4 {
			elapsed = min(elapsed, clock(run, n)) // the first may have been cold
			if elapsed > slice/8 {
				return max(int(float64(n)*float64(slice)/float64(elapsed)), 1)
			}
		}
	}
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// liveHeap returns the bytes of heap that the given number of collections leave.
func liveHeap(collections int) float64 {
	for range collections {
		runtime.GC()
		time.Sleep(5 * time.Millisecond)
	}
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// measureHere does the work of a child process: it times all of a group's contenders,
// or measures the one with the given index.
func measureHere(g group, index, rounds int) map[string]*sample {
	contenders, _ := g.setUp()
	if c := contenders[index]; c.weigh != nil {
		return map[string]*sample{c.name: {Rounds: []float64{c.weigh()}, Weighed: true}}
	} else if c.once != nil {
		return map[string]*sample{c.name: {Rounds: []float64{c.once()}}}
	}
	return timeAll(contenders, rounds)
}

// measure runs a group in processes of its own, so that no goroutines or heap of one
// group burden the next.
func measure(g group, rounds, processes int) (map[string]*sample, error) {
	children := 1
	if g.section == memorySection || g.section == cleanerSection {
		contenders, _ := g.setUp()
		children = len(contenders)
	}
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if g.routinex {
		dir, err := os.MkdirTemp("", "routinex")
		if err != nil {
			return nil, err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		if self, err = buildRoutinex(dir); err != nil {
			return nil, err
		}
	}
	all := make(map[string]*sample)
	for i := range processes * children {
		cmd := exec.Command(self, "-child", fmt.Sprint(i%children), "-rounds", fmt.Sprint(rounds), "-run", "^"+regexp.QuoteMeta(g.name)+"$")
		cmd.Stderr = os.Stderr
		out, err := cmd.Output()
		var samples map[string]*sample
		if err == nil {
			err = json.Unmarshal(out, &samples)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", g.name, err)
		}
		for name, s := range samples {
			if earlier := all[name]; earlier != nil {
				s.Rounds = append(earlier.Rounds, s.Rounds...)
				if s.Made != nil {
					*s.Made += *earlier.Made
				}
			}
			all[name] = s
		}
	}
	return all, nil
}
