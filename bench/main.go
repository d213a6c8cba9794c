// Bench compares fastlocal with its peers, and prints a table of ratios. The same
// comparisons are ordinary benchmarks under go test -bench.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
)

func main() {
	docs := flag.Bool("docs", false, "measure everything at length, and rewrite the figures in docs/")
	pattern := flag.String("run", "", "measure only the groups whose name matches this `regexp`")
	rounds := flag.Int("rounds", 11, "turns for each contender in a process")
	child := flag.Int("child", -1, "internal: measure in this process, and print JSON")
	flag.Parse()
	if err := run(*docs, *pattern, *rounds, *child); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(docs bool, pattern string, rounds, child int) error {
	match, err := regexp.Compile(pattern)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(groups(), func(g group) bool {
		return !match.MatchString(g.name) || g.slow && !docs && pattern == ""
	})
	switch {
	case len(chosen) == 0:
		return fmt.Errorf("no group matches %q", pattern)
	case rounds < 1:
		return errors.New("-rounds must be at least 1")
	case docs && pattern != "":
		return errors.New("-docs needs every group, so it does not go with -run")
	case child >= 0:
		return json.NewEncoder(os.Stdout).Encode(measureHere(chosen[0], child, rounds))
	}

	processes := 1
	if docs {
		processes = 5
	}
	var rows []row
	for i, g := range chosen {
		fmt.Fprintf(os.Stderr, "[%d/%d] %s\n", i+1, len(chosen), g.name)
		samples, err := measure(g, rounds, processes)
		if err != nil {
			return err
		}
		for _, c := range g.compare {
			rows = append(rows, row{g, c, samples[c.ours], samples[c.peer]})
		}
	}
	if err := printTable(os.Stdout, rows); err != nil || !docs {
		return err
	}
	return writeDocs(rows, rounds*processes)
}
