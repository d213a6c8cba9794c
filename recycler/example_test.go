package recycler_test

import (
	"bytes"
	"fmt"
	"strconv"
	"time"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
)

func ExamplePool() {
	buffers := recycler.Pool{New: func() any { return new(bytes.Buffer) }} // was sync.Pool

	b := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(b)
	b.Reset()
	b.WriteString("hello")
	fmt.Println(b)
	// Output: hello
}

func ExampleTyped() {
	scratch := recycler.Typed[[]byte]{
		New:  func() []byte { return make([]byte, 0, 64) },
		Keep: func(b []byte) bool { return cap(b) <= 4096 },
	}
	m := ftl.Current()
	for i := range int64(2) {
		b := strconv.AppendInt(scratch.GetIn(m)[:0], i, 10)
		fmt.Printf("%s\n", b)
		scratch.PutIn(m, b)
	}
	// Output:
	// 0
	// 1
}

func ExampleRecycler() {
	type event struct {
		handle *recycler.Handle[*event]
		name   string
	}
	events := recycler.Recycler[*event]{
		New: func(h *recycler.Handle[*event]) *event { return &event{handle: h} },
	}

	e := events.Get()
	e.name = "click"
	fmt.Println(e.name)
	e.handle.Recycle()
	// Output: click
}

func ExampleTyped_limits() {
	sessions := recycler.Typed[string]{
		OnEvict: func(s string) { fmt.Println("closing", s) },
		MaxIdle: 1,
		KeepFor: time.Minute,
	}
	sessions.Put("the first")
	sessions.Put("one too many")
	sessions.Clear()
	// Output:
	// closing one too many
	// closing the first
}

func ExampleBytes() {
	var slices recycler.Bytes

	b := slices.Get(1000)
	defer slices.Put(b)
	fmt.Println(len(*b), cap(*b))
	// Output: 1000 1024
}
