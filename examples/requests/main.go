// Requests runs a net/http server on loopback whose handlers keep the request id in a
// goroutine-local variable. It fails if a request sees the id of another, or if a
// value is never released.
package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/fastlocal-go/fastlocal/ftl"
)

const (
	connections = 200
	perConn     = 25
	requests    = connections * perConn
)

func main() {
	if err := run(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "requests:", err)
		os.Exit(1)
	}
}

func run(out io.Writer) error {
	var logs bytes.Buffer
	server := httptest.NewUnstartedServer(nil)
	setUp(server.Config, &logs)
	server.Start()
	start := time.Now()
	errs := make([]error, connections)
	var clients sync.WaitGroup
	for c := range connections {
		clients.Go(func() { errs[c] = client(server.URL, c) })
	}
	clients.Wait()
	server.Close()
	elapsed := time.Since(start)

	lines, err := checkLogs(&logs)
	if err := cmp.Or(cmp.Or(errs...), err, checkReleased()); err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, `%d requests on %d keep-alive connections in %v (fast path: %t)
  ids       every callee and child goroutine saw its own request's
  logs      %d lines, each with its own request's id
  released  %d of %d values, those of %d plain goroutines included
`, requests, connections, elapsed.Round(time.Millisecond), ftl.FastPath(), lines, closed.Load(), opened.Load(), requests)
	return err
}

// client sends its requests over one connection, and checks each answer.
func client(url string, c int) error {
	client := http.Client{Transport: new(http.Transport), Timeout: time.Minute}
	defer client.CloseIdleConnections()
	for i := range perConn {
		id := fmt.Sprintf("%d-%d", c, i)
		request, err := http.NewRequest(http.MethodGet, url+"/"+id, nil)
		if err != nil {
			return err
		}
		request.Header.Set("X-Request-Id", id)
		response, err := client.Do(request)
		if err != nil {
			return err
		}
		body, err := io.ReadAll(response.Body)
		if err := errors.Join(err, response.Body.Close()); err != nil {
			return err
		}
		if want := "callee=" + id + " child=" + id + " plain="; string(body) != want {
			return fmt.Errorf("request %s: got %q, want %q", id, body, want)
		}
	}
	return nil
}

// checkLogs compares each line's message, the path, with the id that it was given.
func checkLogs(logs io.Reader) (lines int, err error) {
	for d := json.NewDecoder(logs); d.More(); lines++ {
		var line struct{ Msg, Request string }
		if err := d.Decode(&line); err != nil {
			return lines, err
		}
		if line.Msg != "/"+line.Request {
			return lines, fmt.Errorf("the log line for %s has the id %q", line.Msg, line.Request)
		}
	}
	if lines != 3*requests {
		return lines, fmt.Errorf("%d log lines, want %d", lines, 3*requests)
	}
	return lines, nil
}

// checkReleased leaves the plain goroutines to the cleaner, which follows collections.
func checkReleased() error {
	for range 500 {
		if opened.Load() > 0 && closed.Load() == opened.Load() {
			return nil
		}
		runtime.GC()
		time.Sleep(10 * time.Millisecond)
	}
	return fmt.Errorf("%d of %d values were released", closed.Load(), opened.Load())
}
