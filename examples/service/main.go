// Service runs a shop on gin and zap, on loopback, in which every log line, outbound call and
// goroutine dump has the request's id. It sends the shop a few requests, and fails if an id
// is wrong or missing. The shop is in service.go, and docs/services.md explains it.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/gin-gonic/gin"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

func main() {
	if err := run(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "service:", err)
		os.Exit(1)
	}
}

func run(out io.Writer) error {
	// From a go line of 1.27 on, tracebacks show labels without this setting.
	if err := os.Setenv("GODEBUG", os.Getenv("GODEBUG")+",tracebacklabels=1"); err != nil {
		return err
	}
	gin.SetMode(gin.ReleaseMode)
	var logs bytes.Buffer
	encoder := zapcore.NewJSONEncoder(zapcore.EncoderConfig{MessageKey: "msg"})
	log := zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(&logs)), zap.InfoLevel))

	server := httptest.NewUnstartedServer(nil)
	url := "http://" + server.Listener.Addr().String()
	server.Config = newServer(log, url+"/stock")
	server.Start()
	stuck, err := visit(url)
	server.Close() // waits for the handlers, which write to logs
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintf(out, "The log:\n%s\nThe stuck request, in a goroutine dump:\n%s\n", &logs, stuck); err != nil {
		return err
	}
	return checkLogs(&logs)
}

// visit sends the requests, and returns what a goroutine dump says of the last one.
func visit(url string) (string, error) {
	ctx, giveUp := context.WithTimeout(context.Background(), time.Minute)
	defer giveUp()
	for _, r := range []struct{ path, id string }{{"/order", "order-1"}, {"/order", ""}, {"/panic", "panic-2"}} {
		if err := get(ctx, url+r.path, r.id); err != nil {
			return "", err
		}
	}

	ended := make(chan error, 1)
	go func() { ended <- get(ctx, url+"/stuck", "stuck-3") }()
	entry := regexp.MustCompile(`goroutine \d+ \[chan receive.*request_id.*stuck-3.*\n.*\.stuck\(.*\n.*`)
	for {
		var dump bytes.Buffer
		if err := pprof.Lookup("goroutine").WriteTo(&dump, 2); err != nil {
			return "", err
		}
		if found := entry.Find(dump.Bytes()); found != nil {
			return string(found), nil
		}
		select {
		case err := <-ended:
			return "", fmt.Errorf("no dump showed the stuck request, which ended with: %w", err)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func get(ctx context.Context, url, id string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	request.Header.Set("X-Request-Id", id)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

// checkLogs checks that each request's lines, and no others, have its id.
func checkLogs(logs io.Reader) error {
	messages := map[string][]string{}
	var generated string // the id of the request that brought none
	for d := json.NewDecoder(logs); d.More(); {
		var line struct {
			Msg string
			ID  string `json:"request_id"`
		}
		if err := d.Decode(&line); err != nil {
			return err
		}
		if line.ID == "" {
			return fmt.Errorf("the line %q has no id", line.Msg)
		}
		if line.ID != "order-1" && line.ID != "panic-2" {
			generated = line.ID
		}
		messages[line.ID] = append(messages[line.ID], line.Msg)
	}
	order := []string{"billing", "reserving stock", "taking an order"}
	for id, want := range map[string][]string{"order-1": order, generated: order, "panic-2": {"recovered"}} {
		if slices.Sort(messages[id]); !slices.Equal(messages[id], want) {
			return fmt.Errorf("the request %q logged %q, want %q", id, messages[id], want)
		}
	}
	return nil
}
