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
	"flag"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/multichecker"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/gostmt"
	"github.com/fastlocal-go/fastlocal/cmd/poolvet/pooluse"
)

func main() {
	multichecker.Main(pooluse.Analyzer, optIn(gostmt.Analyzer))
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
