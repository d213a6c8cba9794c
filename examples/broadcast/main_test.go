//go:build !wasm

package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRun(t *testing.T) {
	if testing.Short() {
		t.Skip("moves a hundred megabytes")
	}
	var out strings.Builder
	require.NoError(t, run(&out))
	require.Contains(t, out.String(), "a frame of 1073741824 bytes, with a limit of 65536")
}
