package main

import (
	"log/slog"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/internalmap"
)

// logLocals logs whether the caller is in a scope, and the names of the locals that it has.
func logLocals() {
	var names []string
	for _, entry := range internalmap.List() {
		names = append(names, entry.Name)
	}
	slog.Info("locals", "in_scope", fthread.IsFast(), "names", names)
}
