// Package refbuf provides reference-counted, pooled byte buffers.
//
// There is one rule: release what you were given. [Get], [Wrap], [Buf.Slice] and
// [Buf.ReadOnly] each give one reference, and [Buf.Retain] adds one. The last
// Release returns the memory to its pool. A released *Buf stays released: any use
// of it panics, also after its memory has gone to someone else.
//
// Package [github.com/fastlocal-go/fastlocal/refbuf/leak] reports buffers that are
// never released. [Counter] gives other types the same counting.
//
// For a buffer with one owner and a short life, a bytes.Buffer in a pool is
// simpler. Counting pays where several goroutines share one buffer.
package refbuf
