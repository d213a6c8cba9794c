package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))
	require.Contains(t, out.String(), "stuck-3")

	logs := strings.Join(strings.Split(out.String(), "\n")[1:8], "\n")
	require.NoError(t, checkLogs(strings.NewReader(logs)))
	require.ErrorContains(t, checkLogs(strings.NewReader(strings.Replace(logs, "order-1", "", 1))), "has no id")
	require.ErrorContains(t, checkLogs(strings.NewReader(strings.Replace(logs, "order-1", "panic-2", 1))), "logged")
}
