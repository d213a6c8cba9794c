package main

import (
	"bytes"
	"encoding/binary"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bytedance/gopkg/lang/mcache"
	"github.com/valyala/bytebufferpool"
	"google.golang.org/grpc/mem"

	"github.com/fastlocal-go/fastlocal/bench/internal/liveheap"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

const (
	byBufferPool = "bytebufferpool"
	byGRPC       = "grpc mem"
	byMcache     = "mcache"
	byStdBuffers = "sync.Pool of bytes.Buffer"
)

var stdBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// The cycle functions are not inlined, because the compiler inlines nothing into the copy of
// a function literal that this would make.

//go:noinline
func cycleRefbuf(payload []byte) func(int) {
	return func(n int) {
		sum := 0
		for range n {
			b := refbuf.Get(len(payload))
			sum += must(b.Write(payload))
			b.Release()
		}
		keep(sum)
	}
}

//go:noinline
func cycleStd(payload []byte) func(int) {
	return func(n int) {
		sum := 0
		for range n {
			b := stdBuffers.Get().(*bytes.Buffer)
			sum += must(b.Write(payload))
			b.Reset()
			stdBuffers.Put(b)
		}
		keep(sum)
	}
}

//go:noinline
func cycleBufferPool(payload []byte) func(int) {
	return func(n int) {
		sum := 0
		for range n {
			b := bytebufferpool.Get()
			sum += must(b.Write(payload))
			bytebufferpool.Put(b)
		}
		keep(sum)
	}
}

//go:noinline
func cycleMcache(payload []byte) func(int) {
	return func(n int) {
		sum := 0
		for range n {
			p := append(mcache.Malloc(0, len(payload)), payload...)
			sum += len(p)
			mcache.Free(p)
		}
		keep(sum)
	}
}

// shortGroup has each new goroutine use a few buffers, as the handler of a request does.
func shortGroup(label string, size int, speed float64) group {
	const uses = 4
	payload := bytes.Repeat([]byte{1}, size)
	onShort := func(name string, cycle func(int)) contender {
		return contender{name: name, run: spawner(plain, func() { cycle(uses) })}
	}
	return group{
		name: "A new goroutine gets, writes and releases " + label + " four times",
		setUp: fixed(onShort("refbuf", cycleRefbuf(payload)), onShort(byBufferPool, cycleBufferPool(payload)),
			onShort(byStdBuffers, cycleStd(payload)), onShort(byMcache, cycleMcache(payload))),
		compare: append(against("refbuf", target{speed: speed}, byBufferPool), against("refbuf", target{}, byStdBuffers, byMcache)...),
	}
}

//go:noinline
func cycleAllocator(a *refbuf.Allocator, size int) func(int) {
	return func(n int) {
		sum := 0
		for range n {
			b := a.Get(size)
			must(0, b.WriteByte(1))
			sum += b.Len()
			b.Release()
		}
		keep(sum)
	}
}

func directGroup(label string, size int) group {
	return group{
		name: "Get and Release direct memory, " + label,
		setUp: fixed(contender{name: "direct", run: cycleAllocator(&refbuf.Allocator{Direct: true}, size)},
			contender{name: "heap", run: cycleAllocator(new(refbuf.Allocator), size)}),
		compare: against("direct", target{time: 1.2}, "heap"),
	}
}

func cycleGroup(label string, size int, speed float64) group {
	payload := bytes.Repeat([]byte{1}, size)
	grpcTarget := target{speed: 2}
	if mem.IsBelowBufferPoolingThreshold(size) { // it neither pools nor counts
		grpcTarget = target{}
	}
	return group{
		name: "Get, write and Release " + label,
		setUp: fixed(
			contender{name: "refbuf", run: cycleRefbuf(payload)},
			contender{name: "refbuf, detector off", run: func(n int) {
				defer leak.SetLevel(leak.SetLevel(leak.Disabled))
				cycleRefbuf(payload)(n)
			}},
			contender{name: byStdBuffers, run: cycleStd(payload)},
			contender{name: byBufferPool, run: cycleBufferPool(payload)},
			contender{name: byMcache, run: cycleMcache(payload)},
			contender{name: byGRPC, run: func(n int) {
				sum, pool := 0, mem.DefaultBufferPool()
				for range n {
					b := mem.Copy(payload, pool)
					sum += b.Len()
					b.Free()
				}
				keep(sum)
			}},
		),
		compare: []comparison{
			{ours: "refbuf", peer: byBufferPool, target: target{speed: speed}},
			{ours: "refbuf", peer: byGRPC, target: grpcTarget},
			{ours: "refbuf", peer: byStdBuffers},
			{ours: "refbuf", peer: byMcache},
			{ours: "refbuf", peer: "refbuf, detector off", target: target{time: 1.1}},
		},
	}
}

func counting() ([]contender, func()) {
	b, counter := refbuf.Get(64), new(atomic.Int64)
	return []contender{
		{name: "refbuf", run: func(n int) {
			for range n {
				b.Retain().Release()
			}
		}},
		{name: "two atomic adds", run: func(n int) {
			for range n {
				counter.Add(1)
				counter.Add(-1)
			}
		}},
	}, func() { b.Release() }
}

// appending writes a byte, a number and a short string, and starts over when 16 KiB
// are full.
func appending() ([]contender, func()) {
	const each = 1024
	b, std := refbuf.Get(16*each), bytes.NewBuffer(make([]byte, 0, 16*each))
	return []contender{
		{name: "refbuf", run: func(n int) {
			for i := range n {
				if i%each == 0 {
					b.Reset()
				}
				must(0, b.WriteByte(byte(i)))
				must(0, b.WriteUint32(binary.BigEndian, uint32(i)))
				must(b.WriteString("a string"))
			}
		}},
		{name: "bytes.Buffer", run: func(n int) {
			var number [4]byte
			for i := range n {
				if i%each == 0 {
					std.Reset()
				}
				must(0, std.WriteByte(byte(i)))
				binary.BigEndian.PutUint32(number[:], uint32(i))
				must(std.Write(number[:]))
				must(std.WriteString("a string"))
			}
		}},
	}, func() { b.Release() }
}

// fanOut gives each of 100 readers its own reference or copy, and then has each look
// at the message and let go of it.
func fanOut() ([]contender, func()) {
	const readers = 100
	payload := bytes.Repeat([]byte{1}, 4<<10)
	var (
		ours   [readers]*refbuf.Buf
		theirs [readers]mem.Buffer
		copies [readers]*bytebufferpool.ByteBuffer
	)
	return []contender{
		{name: "refbuf", run: repeat(func() (sum int) {
			b := refbuf.Get(len(payload))
			must(b.Write(payload))
			b.RetainN(readers - 1)
			for i := range ours {
				ours[i] = b
			}
			for i, b := range &ours {
				sum += int(b.Bytes()[i])
				b.Release()
			}
			return sum
		})},
		{name: byGRPC, run: repeat(func() (sum int) {
			b := mem.Copy(payload, mem.DefaultBufferPool())
			for i := range theirs {
				if theirs[i] = b; i > 0 {
					b.Ref() // it has no way to add several
				}
			}
			for i, b := range &theirs {
				sum += int(b.ReadOnlyData()[i])
				b.Free()
			}
			return sum
		})},
		{name: "a pooled copy each", run: repeat(func() (sum int) {
			for i := range copies {
				copies[i] = bytebufferpool.Get()
				must(copies[i].Write(payload))
			}
			for i, b := range &copies {
				sum += int(b.B[i])
				bytebufferpool.Put(b)
			}
			return sum
		})},
	}, nil
}

// overLiveHeap is the first comparison of g in a program that has 64 MiB of live heap. A turn
// has enough operations for two of the collections that our handles cause.
func overLiveHeap(g group, operations int) group {
	c, setUp := g.compare[0], g.setUp
	g.name, g.slow, g.compare = g.name+", over 64 MiB of live heap", true, g.compare[:1]
	g.setUp = func() ([]contender, func()) {
		release := liveheap.Hold(64 << 20)
		list, _ := setUp()
		list = slices.DeleteFunc(list, func(k contender) bool { return k.name != c.ours && k.name != c.peer })
		for i := range list {
			list[i].least, list[i].long, list[i].between = operations, true, runtime.GC
		}
		return list, release
	}
	return g
}

func bufferGroups() []group {
	small, page := cycleGroup("64 B", 64, 0.7), cycleGroup("4 KiB", 4<<10, 0.9)
	shortSmall, shortPage := shortGroup("64 B", 64, 0.7), shortGroup("4 KiB", 4<<10, 0.85)
	list := []group{
		small, overLiveHeap(small, 8_000_000), page, overLiveHeap(page, 8_000_000), cycleGroup("64 KiB", 64<<10, 0.75),
		{name: "Retain and Release", setUp: counting, compare: against("refbuf", target{time: 1.15}, "two atomic adds")},
		{name: "Append small values", setUp: appending, compare: against("refbuf", target{time: 1}, "bytes.Buffer")},
		{name: "One 4 KiB message to 100 readers", setUp: fanOut, compare: against("refbuf", target{speed: 1}, byGRPC, "a pooled copy each")},
		shortSmall, overLiveHeap(shortSmall, 2_000_000), shortPage, overLiveHeap(shortPage, 2_000_000),
		directGroup("64 B", 64), directGroup("64 KiB", 64<<10),
		{name: "A full queue of 4 MiB", setUp: fullQueues, compare: []comparison{{ours: "at its maximum", peer: "no limit"}, {ours: "at its budget", peer: "no limit"}}},
		{name: "A composite as a queue", setUp: compositeQueues, compare: against("100,000 parts", target{}, "1,000 parts")},
	}
	for i := range list {
		list[i].section = "Buffers"
	}
	return list
}
