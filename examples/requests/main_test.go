//go:build !wasm

package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRun(t *testing.T) {
	if testing.Short() {
		t.Skip("thousands of requests")
	}
	var out strings.Builder
	require.NoError(t, run(&out))
	require.Contains(t, out.String(), "15000 lines")
}

func TestCheckLogsFindsAForeignID(t *testing.T) {
	_, err := checkLogs(strings.NewReader(`{"msg":"/1-1","request":"2-1"}`))
	require.ErrorContains(t, err, `has the id "2-1"`)
}
