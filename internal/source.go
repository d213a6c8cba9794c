// Package internal gives cmd/poolcheck the source of package watch. Nothing else imports it,
// so no other program carries that text.
package internal

import "embed"

// Watch holds the folder watch.
//
//go:embed watch/finding.go watch/layout.go watch/owned.go
var Watch embed.FS
