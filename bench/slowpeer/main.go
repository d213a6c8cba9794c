//go:build linux

// Slowpeer prints the table of docs/streams.md: the slowest peer that a refio.Writer with a
// timeout of one second keeps, on each kind of stream. It uses loopback, and takes half a minute.
package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sort"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

const (
	timeout = time.Second
	trial   = 6 * timeout

	// The rates that are tried are slowest<<i bytes a second, for each i below rates.
	slowest = 2 << 10
	rates   = 13
)

// A kind sends on near through one kind of stream, and has far read. It returns send's error.
type kind struct {
	name, network string
	run           func(near, far net.Conn) error
}

// A setting is a column of the table.
type setting struct {
	name        string
	smallWindow bool // the peer takes Ethernet's segments, into a buffer of 4 KiB
	writeBuffer int
}

func main() {
	site := httptest.NewTLSServer(nil) // for its certificate
	site.Close()
	trust := site.Client().Transport.(*http.Transport).TLSClientConfig
	trust.ServerName = "127.0.0.1"
	secured := func(wrap func(net.Conn) net.Conn) func(near, far net.Conn) error {
		return func(near, far net.Conn) error {
			return plain(wrap(tls.Server(near, site.TLS)), tls.Client(far, trust))
		}
	}
	bare, wrapped := func(c net.Conn) net.Conn { return c }, func(c net.Conn) net.Conn { return struct{ net.Conn }{c} }
	kinds := []kind{
		{"TCP", "tcp", plain},
		{"TCP in a wrapper", "tcp", func(near, far net.Conn) error { return plain(wrapped(near), far) }},
		{"TLS on TCP", "tcp", secured(bare)},
		{"TLS in a wrapper", "tcp", secured(wrapped)},
		{"HTTP/1 response", "tcp", respond((*http.Protocols).SetHTTP1)},
		{"HTTP/2 response", "tcp", respond((*http.Protocols).SetUnencryptedHTTP2)},
		{"Unix socket", "unix", plain},
		{"TLS on a Unix socket", "unix", secured(bare)},
	}
	settings := []setting{
		{"Default buffers", false, 0}, {"With the remedy", false, 16 << 10},
		{"Small window", true, 0}, {"Small window and remedy", true, 16 << 10},
	}

	rows := [][]string{{"Stream"}, {"---"}}
	for _, s := range settings {
		rows[0], rows[1] = append(rows[0], s.name), append(rows[1], "---")
	}
	var wg sync.WaitGroup
	for _, k := range kinds {
		row := append([]string{k.name}, make([]string, len(settings))...)
		rows = append(rows, row)
		for i, s := range settings {
			if k.network == "tcp" || !s.smallWindow {
				wg.Go(func() { row[i+1] = search(k, s) })
			}
		}
	}
	wg.Wait()
	for _, row := range rows {
		fmt.Println("|", strings.Join(row, " | "), "|")
	}
}

// search returns the lowest rate at which the peer stays.
func search(k kind, s setting) string {
	i := sort.Search(rates, func(i int) bool {
		near, far := connect(k.network, s)
		err := k.run(near, &throttled{Conn: far, rate: slowest << i, began: time.Now()})
		_, _ = near.Close(), far.Close() // the stream may have closed them
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			must(0, err)
		}
		return err == nil
	})
	if i == rates {
		return "none"
	}
	return fmt.Sprint(slowest << i >> 10)
}

func connect(network string, s setting) (near, far net.Conn) {
	address, dialer := "127.0.0.1:0", net.Dialer{}
	if network == "unix" {
		dir := must(os.MkdirTemp("", "slowpeer"))
		defer func() { must(0, os.RemoveAll(dir)) }()
		address = filepath.Join(dir, "socket")
	}
	if s.smallWindow {
		dialer.Control = func(_, _ string, c syscall.RawConn) error {
			return c.Control(func(fd uintptr) {
				must(0, syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 4<<10))
				must(0, syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, 1400))
			})
		}
	}
	listener := must(net.Listen(network, address))
	far = must(dialer.Dial(network, listener.Addr().String()))
	near = must(listener.Accept())
	must(0, listener.Close())
	if s.writeBuffer > 0 {
		must(0, near.(interface{ SetWriteBuffer(int) error }).SetWriteBuffer(s.writeBuffer))
	}
	return near, far
}

// A throttled connection is read evenly at rate bytes a second, until the trial is over.
type throttled struct {
	net.Conn
	rate, taken int
	began       time.Time
}

func (t *throttled) Read(p []byte) (int, error) {
	if elapsed := time.Since(t.began); elapsed < trial {
		time.Sleep(time.Duration(t.taken)*time.Second/time.Duration(t.rate) - elapsed)
		p = p[:min(len(p), t.rate/20)]
	}
	n, err := t.Conn.Read(p)
	t.taken += n
	return n, err
}

// send keeps a Writer full for a trial.
func send(stream io.Writer) error {
	w, p := refio.NewWriter(stream, refio.WithWriteTimeout(timeout)), make([]byte, 8<<10)
	for began := time.Now(); time.Since(began) < trial; {
		if err := w.Send(context.Background(), refbuf.Wrap(p)); err != nil {
			return err
		}
	}
	return w.Close()
}

func plain(near, far net.Conn) error {
	go io.Copy(io.Discard, far) //nolint:errcheck // It ends when far is closed.
	return send(near)
}

// respond sends the body of a response, in the protocol that enable selects.
func respond(enable func(*http.Protocols, bool)) func(near, far net.Conn) error {
	protocols := new(http.Protocols)
	enable(protocols, true)
	return func(near, far net.Conn) error {
		result := make(chan error, 1)
		server := &http.Server{Protocols: protocols, Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			result <- send(w)
		})}
		go server.Serve(&single{conn: near, addr: near.LocalAddr()}) //nolint:errcheck // It ends with the second Accept.
		client := &http.Client{Transport: &http.Transport{
			Protocols:   protocols,
			DialContext: func(context.Context, string, string) (net.Conn, error) { return far, nil },
		}}
		response, err := client.Get("http://127.0.0.1/")
		if err != nil {
			return err
		}
		defer func() { must(0, response.Body.Close()) }()
		go io.Copy(io.Discard, response.Body) //nolint:errcheck // It ends when the body is closed.
		return <-result
	}
}

// A single is a listener with one connection.
type single struct {
	conn net.Conn
	addr net.Addr
}

func (s *single) Addr() net.Addr { return s.addr }
func (s *single) Close() error   { return nil }

func (s *single) Accept() (conn net.Conn, err error) {
	if conn, s.conn = s.conn, nil; conn == nil {
		err = net.ErrClosed
	}
	return conn, err
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
