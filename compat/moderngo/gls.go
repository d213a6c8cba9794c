// Package gls has the API of github.com/modern-go/gls. One line in the main module's go.mod moves
// a program and all its dependencies to it:
//
//	replace github.com/modern-go/gls => ../fastlocal/compat/moderngo
//
// Each function calls its namesake in github.com/fastlocal-go/fastlocal/compat/gls, which has the
// details, so the two packages share one storage. It belongs to the goroutine: the scopes of package
// fthread neither hide nor inherit it.
package gls

import "github.com/fastlocal-go/fastlocal/compat/gls"

// GoID returns the calling goroutine's id.
func GoID() int64 { return gls.GoID() }

// ResetGls makes values the storage of a goroutine.
func ResetGls(goid int64, values map[any]any) { gls.ResetGls(goid, values) }

// DeleteGls disables the storage of a goroutine.
func DeleteGls(goid int64) { gls.DeleteGls(goid) }

// GetGls returns the live map of a goroutine, or nil if its storage is disabled.
func GetGls(goid int64) map[any]any { return gls.GetGls(goid) }

// IsGlsEnabled reports whether a goroutine has storage.
func IsGlsEnabled(goid int64) bool { return gls.IsGlsEnabled(goid) }

// Get returns the caller's value for key, or nil.
func Get(key any) any { return gls.Get(key) }

// Set stores a value for the caller. It panics if the caller has no storage.
func Set(key, value any) { gls.Set(key, value) }

// WithGls returns a function that runs f with a copy of the caller's storage.
func WithGls(f func()) func() { return gls.WithGls(f) }

// WithEmptyGls returns a function that runs f with storage that starts empty.
func WithEmptyGls(f func()) func() { return gls.WithEmptyGls(f) }
