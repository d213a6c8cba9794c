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
	require.Contains(t, out.String(), "1073741824 bytes, where 1 to 65536 are allowed")
}
