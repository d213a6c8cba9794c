package main

import (
	"context"
	"encoding/binary"
	"errors"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

const (
	budget       = 8 << 20          // bounds the buffers that the server reads into
	maxBacklog   = 1 << 20          // the bytes that may wait for a client before it is dropped
	bodyTimeout  = 10 * time.Second // how long a frame that has begun may hold its buffer
	writeTimeout = 10 * time.Second // how long a client may take none of its backlog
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
	out := refio.NewWriter(conn, refio.WithMaxQueued(maxBacklog), refio.WithWriteTimeout(writeTimeout))
	s.mu.Lock()
	s.clients[out] = conn
	_ = send(out, newFrame(kindHello, nil)) // if it fails, so will the read
	s.mu.Unlock()

	err := s.relay(conn)

	s.mu.Lock()
	delete(s.clients, out)
	s.mu.Unlock()
	if errors.Is(err, net.ErrClosed) { // by broadcast
		s.stalled.Add(1)
	} else if errors.Is(err, errEmptyFrame) || errors.Is(err, refbuf.ErrTooLarge) || errors.Is(err, refbuf.ErrBudget) {
		_ = send(out, newFrame(kindError, []byte(err.Error()))) // a courtesy
	}
	// Nobody is left to tell if the last bytes do not get out.
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_, _, _ = out.Flush(ctx), conn.Close(), out.Close()
}

// relay broadcasts a client's frames until it fails.
func (s *server) relay(conn net.Conn) error {
	in := refio.NewReader(conn, refio.WithAllocator(&s.buffers), refio.WithMaxFrame(maxFrame))
	defer in.Release()
	for {
		_ = conn.SetReadDeadline(time.Time{}) // fails only if closed, and then the read does
		if _, err := in.Peek(1); err != nil {
			return err
		}
		_ = conn.SetReadDeadline(time.Now().Add(bodyTimeout))
		frame, err := in.Prefixed(headerSize, binary.BigEndian)
		if err != nil {
			return err
		}
		if frame.Len() == 0 {
			frame.Release()
			return errEmptyFrame
		}
		s.broadcast(frame)
	}
}

// broadcast releases frame. It waits for no client, and drops those that have fallen
// behind or timed out.
func (s *server) broadcast(frame *refbuf.Buf) {
	defer frame.Release()
	s.mu.RLock()
	defer s.mu.RUnlock()
	for out, conn := range s.clients {
		if err := send(out, frame.Retain()); errors.Is(err, refio.ErrFull) || errors.Is(err, os.ErrDeadlineExceeded) {
			_ = conn.Close() // ends its blocked write and read, unless it is closed already
		}
	}
}
