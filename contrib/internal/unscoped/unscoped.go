// Package unscoped warns of locals that a server set outside any scope.
package unscoped

import (
	"log/slog"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A Warning is logged at most once.
type Warning struct {
	Message string
	logged  quiet.Bool
}

// Log logs the warning with the types of the values in m, the caller's map. The
// values themselves may be secret.
func (w *Warning) Log(m *slots.Map) {
	if w.logged.Load() || w.logged.Swap(true) {
		return
	}
	var types []string
	for _, entry := range m.List() {
		if !entry.Borrowed {
			types = append(types, entry.Type.String())
		}
	}
	slog.Warn(w.Message, "types", types)
}
