package main

import (
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

// budget bounds the server's buffers, whatever its clients do.
const budget = 8 << 20

// A server sends each message to all its clients, without copying it.
type server struct {
	buffers refbuf.Allocator
	conns   sync.WaitGroup
	stalled atomic.Int64

	mu      sync.RWMutex
	clients map[*outbox]bool
}

func newServer() *server {
	return &server{buffers: refbuf.Allocator{MaxBytesInUse: budget}, clients: make(map[*outbox]bool)}
}

// serve returns when the listener is closed and all connections have ended.
func (s *server) serve(listener *net.TCPListener) error {
	defer s.conns.Wait()
	for {
		conn, err := listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return nil
		} else if err != nil {
			return err
		}
		_ = conn.SetWriteBuffer(128 << 10) // a hint, so that a stall shows sooner
		s.conns.Add(1)
		fthread.Go(func() {
			defer s.conns.Done()
			s.handle(conn)
		})
	}
}

func (s *server) handle(conn net.Conn) {
	out := newOutbox(conn)
	s.mu.Lock()
	s.clients[out] = true
	out.send(refbuf.Wrap(encodeFrame(kindHello, nil)))
	s.mu.Unlock()

	err := s.relay(conn)

	s.mu.Lock()
	delete(s.clients, out)
	s.mu.Unlock()
	if errors.Is(err, errBadFrame) || errors.Is(err, refbuf.ErrBudget) {
		out.send(refbuf.Wrap(encodeFrame(kindError, []byte(err.Error()))))
	}
	_ = conn.SetWriteDeadline(time.Now().Add(time.Second)) // for the last bytes; fails only if closed
	if out.close() {
		s.stalled.Add(1)
	}
}

func (s *server) relay(conn net.Conn) error {
	for {
		frame, err := readFrame(conn, &s.buffers)
		if err != nil {
			return err
		}
		s.mu.RLock()
		for out := range s.clients {
			out.send(frame.Retain())
		}
		s.mu.RUnlock()
		frame.Release()
	}
}
