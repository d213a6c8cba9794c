package refbuf_test

import (
	"bytes"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

var kinds = map[string]*refbuf.Allocator{"heap": {}, "direct": {Direct: true}, "unpooled": {Direct: true, Unpooled: true}}

//go:noinline
func releaseTooEarly(b *refbuf.Buf) { b.Release() }

// stale returns a slice that has outlived its buffer.
func stale(a *refbuf.Allocator, slice func(*refbuf.Buf) []byte) []byte {
	b := filled(a, "a secret")
	defer releaseTooEarly(b)
	return slice(b)
}

var sink byte

func TestTheRaceDetectorReportsAUseAfterRelease(t *testing.T) {
	for kind, a := range kinds {
		for name, use := range map[string]func(){
			"Bytes":   func() { sink = stale(a, (*refbuf.Buf).Bytes)[0] },
			"Reserve": func() { stale(a, func(b *refbuf.Buf) []byte { return must(b.Reserve(4)) })[3] = 1 },
			"a string": func() {
				p := stale(a, func(b *refbuf.Buf) []byte { return must(b.Peek(4)) })
				sink = append([]byte(nil), unsafe.String(&p[0], len(p))...)[0]
			},
			"after others": func() {
				p := stale(a, (*refbuf.Buf).Bytes)
				for range 20 {
					filled(a, "the next").Release()
				}
				sink = p[0]
			},
		} {
			t.Run(kind+", "+name, func(t *testing.T) {
				reports := testutil.RaceReports(t, func() {
					filled(a, "pooled before").Release()
					leak.SetLevel(leak.Paranoid)
					use()
				})
				require.Len(t, reports, 1)
				require.Regexp(t, `(?s)TestTheRaceDetectorReportsAUseAfterRelease.*created at:.*releaseTooEarly`, reports[0])
			})
		}
	}
}

func TestAStaleSliceReadsAsPoison(t *testing.T) {
	leak.Check(t)
	testutil.NoGC(t)
	for kind, a := range kinds {
		p := stale(a, (*refbuf.Buf).Bytes)
		for range quarantine.HoldCount - 2 {
			filled(a, "the next").Release()
		}
		next := filled(a, "the next")
		seen := make([]byte, len(p))
		for i := range p {
			seen[i] = peek(&p[i])
		}
		require.Equal(t, bytes.Repeat([]byte{0xDB}, len(p)), seen, kind)
		next.Release()
	}
}

func TestReleasedMemoryIsHeldBackWithinItsBound(t *testing.T) {
	a := direct(t, false)
	testutil.NoGC(t) // what a collection expires is no longer held back, but is unmapped in the background
	leak.SetLevel(leak.Paranoid)
	const size = 1 << 20
	for range 2 * quarantine.HoldBytes / size {
		a.Get(size).Release()
		require.LessOrEqual(t, a.Stats().BytesMapped, int64(quarantine.HoldBytes+size))
	}
	testutil.EventuallyGC(t, "it is freed", func() bool { return a.Stats().BytesMapped == 0 })
}

// peek is a read that the race detector does not see.
//
//go:norace
func peek(p *byte) byte { return *p }
