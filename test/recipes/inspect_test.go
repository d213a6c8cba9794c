package main

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestLogLocalsTellsAPlainGoroutineFromARequest(t *testing.T) {
	logs := captureLogs(t)
	inHandler("r-1", func(context.Context) {
		logLocals()
		testutil.Do(logLocals)
	})
	require.Regexp(t, `"in_scope":true,"names":\["request_id"\].*\n.*"in_scope":false,"names":null`, logs.String())
}
