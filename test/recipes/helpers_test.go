package main

import (
	"encoding/json"
	"io"
	"log"
	"log/slog"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// asRequest runs fn as a request would run. An empty name stands for an anonymous one.
func asRequest(id, name string, fn func()) {
	fthread.RunDetached(func() {
		requestID.Set(id)
		authenticate(name)
		fn()
	})
}

// who returns the caller's id and tenant.
func who() string { return requestID.Get() + "/" + tenant.Get() }

func get(t *testing.T, server *httptest.Server, path string) string {
	response, err := server.Client().Get(server.URL + path)
	if !assert.NoError(t, err) {
		return ""
	}
	body, err := io.ReadAll(response.Body)
	assert.NoError(t, err)
	assert.NoError(t, response.Body.Close())
	return string(body)
}

// logs collects lines of JSON.
type logs struct {
	*testutil.Log
	t *testing.T
}

type line struct {
	Msg, Tenant, URL string
	RequestID        string `json:"request_id"`
}

func (l line) who() string { return l.RequestID + "/" + l.Tenant }

// captureLogs makes the guide's logger the default one for the rest of the test.
func captureLogs(t *testing.T) logs {
	l, logger, writer, flags := logs{new(testutil.Log), t}, slog.Default(), log.Writer(), log.Flags()
	slog.SetDefault(newLogger(l))
	t.Cleanup(func() {
		slog.SetDefault(logger)
		log.SetOutput(writer)
		log.SetFlags(flags)
	})
	return l
}

// find waits for a line whose message matches pattern, and returns the first.
func (l logs) find(pattern string) (found line) {
	l.t.Helper()
	message := regexp.MustCompile(pattern)
	testutil.Eventually(l.t, "a line matches "+pattern, func() bool {
		for text := range strings.Lines(l.String()) {
			if !strings.HasSuffix(text, "\n") {
				break // the rest is still in a pipe
			}
			found = line{}
			require.NoError(l.t, json.Unmarshal([]byte(text), &found), text)
			if message.MatchString(found.Msg) {
				return true
			}
		}
		return false
	})
	return found
}
