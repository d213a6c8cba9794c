// Workload drives zap, zerolog or fasthttp, checks every result, and prints its
// figures as JSON. The command in the parent directory builds it twice.
package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"net"
	"os"
	"runtime"
	"strconv"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/valyala/fasthttp"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/fastlocal-go/fastlocal/bench/internal/liveheap"
	"github.com/fastlocal-go/fastlocal/recycler"
)

const (
	workers = 8

	// perGoroutine is how many operations each goroutine does with -short, as a request might.
	perGoroutine = 4
)

// A workload returns what one worker does for its i'th operation.
var workloads = map[string]struct {
	operations int // for each worker
	worker     func() func(i int) error
}{
	"zap":            {250_000, zapWorker},
	"zerolog-nested": {700_000, zerologNestedWorker},
	"zerolog":        {1_000_000, zerologWorker},
	"fasthttp":       {10_000, fasthttpWorker},
}

func main() {
	divisor := flag.Int("divide", 1, "do this many times fewer operations")
	short := flag.Bool("short", false, "start a goroutine for every few operations")
	heap := flag.Int("heap", 0, "MiB of live heap to keep meanwhile")
	flag.Parse()
	w, ok := workloads[flag.Arg(0)]
	if !ok || *divisor < 1 {
		log.Fatal("usage: workload [-divide N] [-short] [-heap MiB] zap|zerolog|zerolog-nested|fasthttp")
	}
	n := w.operations / *divisor
	release := liveheap.Hold(*heap << 20)
	var before, m runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	var wg sync.WaitGroup
	for range workers {
		wg.Go(func() {
			do, i := w.worker(), 0
			doUntil := func(end int) {
				for ; i < end; i++ {
					if err := do(i); err != nil {
						log.Fatal(err)
					}
				}
			}
			if !*short {
				doUntil(n)
			}
			var request sync.WaitGroup
			few := func() { doUntil(min(i+perGoroutine, n)); request.Done() }
			for i < n {
				request.Add(1)
				go few()
				request.Wait()
			}
		})
	}
	wg.Wait()
	elapsed := time.Since(start)

	runtime.ReadMemStats(&m)
	release()
	err := json.NewEncoder(os.Stdout).Encode(map[string]float64{
		"PerSecond": float64(workers*n) / elapsed.Seconds(),
		"Allocs":    float64(m.Mallocs-before.Mallocs) / float64(workers*n),
		"Peak":      float64(m.Sys),
		"Made":      float64(recycler.ReadStats().Made),
	})
	if err != nil {
		log.Fatal(err)
	}
}

// A lineChecker is a log's destination.
type lineChecker struct {
	bytes.Buffer
	want []byte
}

// check compares what was written with the line for operation i, and clears it.
func (c *lineChecker) check(prefix string, i int, suffix string) error {
	c.want = append(strconv.AppendInt(append(c.want[:0], prefix...), int64(i), 10), suffix...)
	defer c.Reset()
	if !bytes.Equal(c.Bytes(), c.want) {
		return fmt.Errorf("got %q, want %q", c.Bytes(), c.want)
	}
	return nil
}

func zapWorker() func(int) error {
	out := new(lineChecker)
	encoder := zapcore.NewJSONEncoder(zapcore.EncoderConfig{MessageKey: "msg"})
	logger := zap.New(zapcore.NewCore(encoder, zapcore.AddSync(out), zap.InfoLevel))
	return func(i int) error {
		logger.Info("served", zap.Int("id", i), zap.String("path", "/index"))
		return out.check(`{"msg":"served","id":`, i, `,"path":"/index"}`+"\n")
	}
}

func zerologWorker() func(int) error {
	out := new(lineChecker)
	logger := zerolog.New(out)
	return func(i int) error {
		logger.Info().Int("id", i).Str("path", "/index").Msg("served")
		return out.check(`{"level":"info","id":`, i, `,"path":"/index","message":"served"}`+"\n")
	}
}

// zerologNestedWorker logs a dictionary, so it holds two pooled events at once.
func zerologNestedWorker() func(int) error {
	out := new(lineChecker)
	logger := zerolog.New(out)
	return func(i int) error {
		logger.Info().Dict("request", zerolog.Dict().Int("id", i).Str("path", "/index")).Msg("served")
		return out.check(`{"level":"info","request":{"id":`, i, `,"path":"/index"},"message":"served"}`+"\n")
	}
}

var echoServer = sync.OnceValue(func() string {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		log.Fatal(fasthttp.Serve(listener, func(ctx *fasthttp.RequestCtx) { ctx.SetBody(ctx.PostBody()) }))
	}()
	return "http://" + listener.Addr().String()
})

func fasthttpWorker() func(int) error {
	url, client, out := echoServer(), new(fasthttp.Client), new(lineChecker)
	var body []byte
	return func(i int) error {
		request, response := fasthttp.AcquireRequest(), fasthttp.AcquireResponse()
		defer fasthttp.ReleaseRequest(request)
		defer fasthttp.ReleaseResponse(response)
		body = strconv.AppendInt(append(body[:0], "echo "...), int64(i), 10)
		request.SetRequestURI(url)
		request.Header.SetMethod(fasthttp.MethodPost)
		request.SetBody(body)
		if err := client.DoTimeout(request, response, time.Minute); err != nil {
			return err
		}
		out.Write(response.Body())
		return out.check("echo ", i, "")
	}
}
