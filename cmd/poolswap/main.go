// Poolswap changes sync.Pool to recycler.Pool in the Go files under the given
// directories, and mends their imports.
//
// Usage:
//
//	poolswap [-diff] DIR...
//
// It leaves a pool where the change could break the build or change the program's
// meaning, and where a comment //poolswap:ignore asks it to. Like the go command, it
// skips vendor and testdata directories, and names that begin with _ or a dot, unless
// they are arguments. It changes no generated file. Either all files change or none.
//
// The names of the changed files go to standard output. With -diff the change goes
// there as a patch, and nothing is written. Standard error gets each pool that was
// left with the reason, the counts, and the command to run next.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

func main() {
	diff := flag.Bool("diff", false, "print the change as a patch, and write nothing")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: poolswap [-diff] DIR...\nChanges sync.Pool to recycler.Pool in the Go files under each DIR.")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() == 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(flag.Args(), *diff, os.Stdout, os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, "poolswap:", err)
		os.Exit(1)
	}
}

// run decides on every file before it writes any, so that an error changes nothing.
func run(roots []string, diff bool, stdout, stderr io.Writer) error {
	packages, err := load(roots)
	if err != nil {
		return err
	}
	var changes []change
	var out, notes strings.Builder
	var changed, left int
	var next []string
	for _, p := range packages {
		if err := analyse(p); err != nil {
			fmt.Fprintf(&notes, "warning: %s does not load, so its pools are judged by its own source alone: %v\n", p.dir, err)
		}
		for _, f := range p.files {
			if !f.chosen {
				continue
			}
			var swapped []*site
			for _, s := range f.sites {
				if why := s.whyLeft(); why != "" {
					fmt.Fprintf(&notes, "%s: left: %s\n", s.position, why)
					left++
				} else {
					swapped = append(swapped, s)
				}
			}
			if len(swapped) > 0 {
				changes = append(changes, change{f.path, f.source, rewrite(p, f, swapped)})
				changed += len(swapped)
				if command := p.nextCommand(); !slices.Contains(next, command) {
					next = append(next, command)
				}
			}
		}
	}

	verb := "changed"
	if diff {
		verb, next = "to change", []string{"the same command without -diff"}
		for _, c := range changes {
			out.WriteString(c.patch())
		}
	} else {
		if err := apply(changes); err != nil {
			return err
		}
		for _, c := range changes {
			fmt.Fprintln(&out, c.path)
		}
	}
	fmt.Fprintf(&notes, "pools: %d %s, %d left\n", changed, verb, left)
	if changed == 0 {
		next = []string{"nothing to run"}
	}
	for _, command := range next {
		fmt.Fprintln(&notes, "next:", command)
	}
	_, outErr := io.WriteString(stdout, out.String())
	_, err = io.WriteString(stderr, notes.String())
	return errors.Join(outErr, err)
}
