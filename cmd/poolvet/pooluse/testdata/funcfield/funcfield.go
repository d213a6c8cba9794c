// Package funcfield returns pooled bytes through a func-valued field that is only ever an unsafe conversion.
package funcfield

import (
	"bytes"
	"sync"
	"unsafe"
)

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

type Namer struct{ view, clone func([]byte) string }

func New() *Namer {
	return &Namer{
		view:  func(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) },
		clone: func(b []byte) string { return string(b) },
	}
}

func (n *Namer) Path(name string) string {
	buf := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(buf)
	buf.Reset()
	buf.WriteString("/" + name)
	return n.view(buf.Bytes()) // missed
}

func (n *Namer) CopiedPath(name string) string {
	buf := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(buf)
	buf.Reset()
	buf.WriteString("/" + name)
	return n.clone(buf.Bytes())
}
