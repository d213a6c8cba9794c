// Broadcast runs a TCP server on loopback that reads framed messages into pooled
// buffers, and fans each out to its clients from there. Some clients stall or
// hang up. It fails if a byte is wrong or a buffer is left in use.
package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime/pprof"
	"sync"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

const (
	quitters = 2 // hang up halfway, in the middle of a frame
	stallers = 2 // stop reading halfway
)

func main() {
	if err := run(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "broadcast:", err)
		os.Exit(1)
	}
}

func run(out io.Writer) error {
	defer leak.SetLevel(leak.SetLevel(leak.Paranoid))
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	s, served := newServer(), make(chan error, 1)
	fthread.Go(func() { served <- s.serve(listener) })

	r, err := exercise(listener.Addr().String(), s)
	if err := errors.Join(err, listener.Close()); err != nil {
		return err
	}
	if err := <-served; err != nil {
		return err
	}
	stats, tracked := s.buffers.Stats(), pprof.Lookup("fastlocal.buffers").Count()
	switch {
	case stats.BuffersInUse > 0 || tracked > 0 || len(leak.Reports()) > 0:
		return fmt.Errorf("%d buffers in use, %d tracked objects open, leaks: %v", stats.BuffersInUse, tracked, leak.Reports())
	case s.stalled.Load() < stallers:
		return fmt.Errorf("%d clients were dropped for stalling, want %d", s.stalled.Load(), stallers)
	}
	_, err = fmt.Fprintf(out, `%d messages to %d clients, %d MiB verified
  stalled    %d clients dropped, and %d more hung up halfway
  oversized  %s
  memory     at most %d KiB seen in use, of a budget of %d KiB
  at exit    %d buffers in use, at the paranoid level
`, publishers*rounds, publishers+quitters+stallers, r.verified>>20, s.stalled.Load(), quitters, r.refusal,
		r.peak>>10, budget>>10, stats.BuffersInUse)
	return err
}

type result struct {
	verified, peak int64
	refusal        string
}

// exercise runs the clients.
func exercise(address string, s *server) (r result, err error) {
	clients := make([]*client, publishers+quitters+stallers+1)
	for i := range clients {
		if clients[i], err = dial(address); err != nil {
			return r, err
		}
	}
	if r.refusal, err = clients[len(clients)-1].oversize(); err != nil {
		return r, err
	}
	clients = clients[:len(clients)-1]

	// The first half goes in step with the listeners, so that none falls behind early.
	var inStep [rounds / 2]sync.WaitGroup
	for round := range inStep {
		inStep[round].Add(len(clients))
	}
	pace := func(round int) {
		if round < len(inStep) {
			inStep[round].Done()
			inStep[round].Wait()
		}
	}
	follow := func(round int) error { pace(round); return nil }
	errs := make(chan error, len(clients))
	for i, c := range clients {
		fthread.Go(func() {
			switch {
			case i < publishers:
				errs <- c.listen(rounds, func(round int) error {
					if i == 0 {
						r.peak = max(r.peak, s.buffers.Stats().BytesInUse)
					}
					pace(round)
					return send(c.out, newFrame(kindMessage, message(i, round)))
				})
			case i < publishers+quitters:
				err := c.listen(rounds/2, follow)
				_, cut := c.Write([]byte{0, 0, 0, 100, kindMessage})
				errs <- errors.Join(err, cut, c.Close())
			default:
				errs <- c.listen(rounds/2, follow)
			}
		})
	}
	for range clients {
		if err := <-errs; err != nil {
			return result{}, err
		}
	}
	for _, c := range clients {
		r.verified += c.bytes
		_ = c.Close() // the quitters have closed already
	}
	return r, nil
}
