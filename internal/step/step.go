//go:build !fastlocal_explore

package step

import "github.com/fastlocal-go/fastlocal/internal/quiet"

type (
	// Bool is quiet.Bool.
	Bool = quiet.Bool
	// Int32 is quiet.Int32.
	Int32 = quiet.Int32
	// Int64 is quiet.Int64.
	Int64 = quiet.Int64
	// Uint32 is quiet.Uint32.
	Uint32 = quiet.Uint32
	// Uint64 is quiet.Uint64.
	Uint64 = quiet.Uint64
	// Pointer is quiet.Pointer.
	Pointer[T any] = quiet.Pointer[T]
)
