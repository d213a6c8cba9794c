package main

import (
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

const (
	budget      = 8 << 20          // bounds the buffers that the server reads into
	maxBacklog  = 1 << 20          // the bytes that may wait for a client before it is dropped
	bodyTimeout = 10 * time.Second // how long a frame that has begun may hold its buffer
)

// A server sends each message to all its clients, from the buffer that it was read into.
type server struct {
	buffers refbuf.Allocator
	conns   sync.WaitGroup
	stalled atomic.Int64

	mu      sync.RWMutex
	clients map[*refio.Writer]net.Conn
}

func newServer() *server {
	return &server{buffers: refbuf.Allocator{MaxBytesInUse: budget}, clients: make(map[*refio.Writer]net.Conn)}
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
	out := refio.NewWriter(conn, refio.WithMaxQueued(maxBacklog))
	s.mu.Lock()
	s.clients[out] = conn
	_ = out.TrySend(refbuf.Wrap(encodeFrame(kindHello, nil))) // if it fails, so will the read
	s.mu.Unlock()

	err := s.relay(conn)

	s.mu.Lock()
	delete(s.clients, out)
	s.mu.Unlock()
	if errors.Is(err, net.ErrClosed) { // by broadcast
		s.stalled.Add(1)
	} else if errors.Is(err, errBadFrame) || errors.Is(err, refbuf.ErrBudget) {
		_ = out.TrySend(refbuf.Wrap(encodeFrame(kindError, []byte(err.Error())))) // a courtesy
	}
	// Nobody is left to tell if the last bytes do not get out.
	_ = conn.SetWriteDeadline(time.Now().Add(time.Second))
	_, _ = out.Close(), conn.Close()
}

// relay broadcasts a client's frames, headers included, until it fails.
func (s *server) relay(conn net.Conn) error {
	in := refio.NewReader(conn, refio.WithAllocator(&s.buffers))
	defer in.Release()
	for {
		_ = conn.SetReadDeadline(time.Time{}) // fails only if closed, and then the read does
		size, err := peekFrame(in)
		if err != nil {
			return err
		}
		_ = conn.SetReadDeadline(time.Now().Add(bodyTimeout))
		frame, err := in.Next(size)
		if err != nil {
			return err
		}
		s.broadcast(frame)
	}
}

// broadcast releases frame. It waits for no client, and drops those that have fallen behind.
func (s *server) broadcast(frame *refbuf.Buf) {
	defer frame.Release()
	s.mu.RLock()
	defer s.mu.RUnlock()
	for out, conn := range s.clients {
		if errors.Is(out.TrySend(frame.Retain()), refio.ErrFull) {
			_ = conn.Close() // ends its blocked write and read, unless it is closed already
		}
	}
}
