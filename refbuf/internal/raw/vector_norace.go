//go:build !race || !unix

package raw

// On Windows, package net shows a vectored write to the race detector itself.
func showWrite([][]byte) {}
