// Package callbackflag returns a buffer's bytes uncopied only if a callback has said that the buffer is not pooled.
package callbackflag

import (
	"bytes"
	"slices"
	"sync"
)

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func render(offers func(accept func([]byte)), text string) []byte {
	var buf *bytes.Buffer
	lent := false
	offers(func(space []byte) { buf, lent = bytes.NewBuffer(space[:0]), true })
	if buf == nil {
		buf = buffers.Get().(*bytes.Buffer)
		defer buffers.Put(buf)
		buf.Reset()
	}
	buf.WriteString(text)
	if lent {
		return buf.Bytes() // FINE
	}
	return slices.Clone(buf.Bytes())
}

func renderSwapped(offers func(accept func([]byte)), text string) []byte {
	var buf *bytes.Buffer
	lent := false
	offers(func(space []byte) { buf, lent = bytes.NewBuffer(space[:0]), true })
	if buf == nil {
		buf = buffers.Get().(*bytes.Buffer)
		defer buffers.Put(buf)
		buf.Reset()
	}
	buf.WriteString(text)
	if !lent {
		return buf.Bytes() // missed
	}
	return slices.Clone(buf.Bytes())
}
