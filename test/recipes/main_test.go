package main

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// TestMain runs the service in place of the tests, for a test that starts it as a process.
func TestMain(m *testing.M) {
	if os.Getenv("RECIPES_RUN_MAIN") != "" {
		main()
	}
	m.Run()
}

func fetch(ctx context.Context, url, id string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return "", err
	}
	request.Header.Set("X-Request-Id", id)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	body, err := io.ReadAll(response.Body)
	return string(body), errors.Join(err, response.Body.Close())
}

func TestTheGuidesService(t *testing.T) {
	logs := logs{new(testutil.Log), t}
	service := exec.CommandContext(t.Context(), os.Args[0])
	service.Env = append(os.Environ(), "RECIPES_RUN_MAIN=1", "ADDRESS=127.0.0.1:0", "GODEBUG=tracebacklabels=1")
	service.Stderr = logs
	require.NoError(t, service.Start())
	t.Cleanup(func() { _ = service.Wait() }) // the end of the test kills it
	url := logs.find("listening").URL

	_, err := fetch(t.Context(), url+"/order", "r-1")
	require.NoError(t, err)
	require.Equal(t, "r-1/acme", logs.find("taking an order").who())
	require.Equal(t, "r-1/", logs.find("reserving stock").who())
	require.Equal(t, "r-1/acme", logs.find("reserved").who())

	go func() { _, _ = fetch(t.Context(), url+"/stuck", "r-2") }() // fails when the test ends
	for debug, pattern := range map[string]string{
		"1": `# labels: \{"request_id":"r-2"\}\n#.*\.main\.func`,
		"2": `goroutine \d+ \[chan receive.*request_id.*r-2.*\n.*\.main\.func`,
	} {
		testutil.Eventually(t, "the dump matches "+pattern, func() bool {
			dump, err := fetch(t.Context(), url+"/debug/pprof/goroutine?debug="+debug, "")
			require.NoError(t, err)
			return regexp.MustCompile(pattern).MatchString(dump)
		})
	}
}
