package refbuf_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

func ExampleGet() {
	b := refbuf.Get(64)
	defer b.Release()

	if err := b.WriteUint16(binary.BigEndian, 5); err != nil {
		panic(err)
	}
	if _, err := b.WriteString("hello"); err != nil {
		panic(err)
	}
	fmt.Printf("%q\n", b.Bytes())
	// Output: "\x00\x05hello"
}

func ExampleBuf_Slice() {
	frame := refbuf.Wrap([]byte("key=value"))
	value := frame.Slice(frame.IndexByte('=')+1, frame.Len())
	frame.Release()

	fmt.Printf("%s\n", value.Bytes())
	value.Release()
	// Output: value
}

func ExampleBuf_Reserve() {
	socket := strings.NewReader("payload")
	b := refbuf.Get(0)
	defer b.Release()

	room, err := b.Reserve(512)
	if err != nil {
		panic(err)
	}
	n, _ := socket.Read(room)
	if err := b.Commit(n); err != nil {
		panic(err)
	}
	fmt.Printf("%s\n", b.Bytes())
	// Output: payload
}

func ExampleAllocator_TryGet() {
	bodies := &refbuf.Allocator{MaxBytesInUse: 1 << 20}
	_, err := bodies.TryGet(1 << 30) // a length that a peer chose
	fmt.Println(errors.Is(err, refbuf.ErrBudget))
	// Output: true
}

func ExampleComposite() {
	response := refbuf.NewComposite()
	defer response.Release()

	if err := response.Add(refbuf.Wrap([]byte("header, ")), refbuf.Wrap([]byte("body"))); err != nil {
		panic(err)
	}
	if _, err := response.WriteTo(os.Stdout); err != nil {
		panic(err)
	}
	// Output: header, body
}

func ExampleCounter() {
	var session struct{ refbuf.Counter }
	session.Retain()
	fmt.Println(session.Release(), session.Release(), session.TryRetain())
	// Output: false true false
}
