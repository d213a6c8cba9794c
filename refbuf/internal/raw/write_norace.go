//go:build !race || !unix

package raw

// ShowWrite does nothing. On Windows, package net shows all writes to the race detector itself.
func ShowWrite(...[]byte) {}
