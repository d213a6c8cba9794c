//go:build !fastlocal_explore

package step

import "github.com/fastlocal-go/fastlocal/internal/rt"

// Pin is rt.ProcPin.
func Pin() int { return rt.ProcPin() }

// Unpin is rt.ProcUnpin.
func Unpin() { rt.ProcUnpin() }
