package main

import (
	"net"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

// maxBacklog is how much buffer capacity may wait for one client before it is dropped.
const maxBacklog = 1 << 20

// An outbox serializes the writes to one connection.
//
// Whoever emits may become the drainer, so the consumer must never wait for the
// socket: a stalled client would stall a publisher. It only collects frames, and
// leaves each batch to a goroutine, of which there is one at a time.
type outbox struct {
	conn   net.Conn
	events *drain.Queue[event]
	closed chan struct{} // when the connection is, and nothing is left in use

	// Touched only by the consumer.
	pending         *refbuf.Composite // nil if empty
	backlog         int               // the capacity of pending's frames, as the budget counts it
	writing, ending bool
	stalled         bool
}

type event struct {
	frame   *refbuf.Buf // to send; the event owns a reference
	written bool        // the writing goroutine has finished
	end     bool        // send what is pending, and close
}

func newOutbox(conn net.Conn) *outbox {
	o := &outbox{conn: conn, closed: make(chan struct{})}
	o.events = drain.New(o.consume, drain.WithBatchEnd(o.flush))
	return o
}

// send takes over one reference to frame.
func (o *outbox) send(frame *refbuf.Buf) { o.events.Emit(event{frame: frame}) }

// close must follow the last send. It reports whether the client had stalled.
func (o *outbox) close() (stalled bool) {
	o.events.Emit(event{end: true})
	<-o.closed
	return o.stalled
}

func (o *outbox) consume(e event) {
	switch {
	case e.written:
		o.writing = false
	case e.end:
		o.ending = true
	case o.stalled:
		e.frame.Release()
	default:
		if o.pending == nil {
			o.pending = refbuf.NewComposite()
		}
		o.backlog += e.frame.Cap()
		if err := o.pending.Add(e.frame); err != nil || o.backlog > maxBacklog {
			o.stalled = true
			_ = o.conn.Close() // fails the blocked write and read, unless they have failed
		}
	}
}

func (o *outbox) flush() {
	switch batch := o.pending; {
	case o.writing:
	case batch != nil:
		o.pending, o.backlog, o.writing = nil, 0, true
		fthread.Go(func() {
			if _, err := batch.WriteTo(o.conn); err != nil {
				_ = o.conn.Close() // ends the reader too
			}
			batch.Release()
			o.events.Emit(event{written: true})
		})
	case o.ending:
		_ = o.conn.Close() // nobody is left to tell
		close(o.closed)
	}
}
