// Poolvet finds pooled objects that are used after Put, put twice, or leaked. It works on plain
// sync.Pool code, and on fastlocal's pools and buffers.
//
// Usage:
//
//	poolvet [-fix [-diff]] [-test=false] [-json] packages
//	go vet -vettool=$(which poolvet) packages
//
// With -gostmt it finds go statements instead, and -fix rewrites them to fthread.Go.
//
// The analyzers can be imported, from the packages pooluse and gostmt below this one. The manual
// is docs/poolvet.md.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/multichecker"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/gostmt"
	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/driver"
	"github.com/fastlocal-go/fastlocal/cmd/poolvet/pooluse"
)

func main() {
	// The plain check, which CI runs, gets a driver that needs little memory. The standard one takes
	// all else: fixes, help, go vet's protocol and its own flags.
	plain := flag.NewFlagSet("", flag.ContinueOnError)
	plain.SetOutput(io.Discard)
	tests, json := plain.Bool("test", true, ""), plain.Bool("json", false, "")
	if plain.Parse(os.Args[1:]) == nil && plain.NArg() > 0 && plain.Arg(0) != "help" && !strings.HasSuffix(plain.Arg(0), ".cfg") {
		os.Exit(check(plain.Args(), *tests, *json))
	}
	if flags, patterns := fixing(os.Args[1:]); patterns != nil {
		code, err := fix(flags, patterns)
		if err != nil {
			fmt.Fprintln(os.Stderr, "poolvet:", err)
			code = 1
		}
		os.Exit(code)
	}
	multichecker.Main(pooluse.Analyzer, optIn(gostmt.Analyzer))
}

// check prints the reports, and returns the exit code that the standard driver would.
func check(patterns []string, tests, json bool) (code int) {
	graph, err := driver.Run(pooluse.Analyzer, patterns, tests)
	if json {
		err = cmp.Or(graph.PrintJSON(os.Stdout), err)
	} else {
		err = cmp.Or(graph.PrintText(os.Stderr, -1), err)
		for _, root := range graph.Roots {
			if len(root.Diagnostics) > 0 {
				code = 3
			}
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "poolvet:", err)
		return 1
	}
	return code
}

// optIn returns an analyzer that does nothing unless its flag is given. The driver by itself runs
// all that are not turned off.
func optIn(a *analysis.Analyzer) *analysis.Analyzer {
	wrapped := *a
	wrapped.Run = func(pass *analysis.Pass) (any, error) {
		asked := false
		flag.Visit(func(f *flag.Flag) { asked = asked || f.Name == a.Name })
		if !asked {
			return nil, nil
		}
		return a.Run(pass)
	}
	return &wrapped
}
