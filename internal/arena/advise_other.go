//go:build !linux

package arena

import "errors"

// Package syscall has Madvise only on Linux. Elsewhere, pages go back with their chunk.
const canDiscard = false

func discard([]byte) error { return errors.ErrUnsupported }

func avoidHugePages([]byte) {}
