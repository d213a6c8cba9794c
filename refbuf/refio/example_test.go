package refio_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

func ExampleReader() {
	r := refio.NewReader(strings.NewReader("\x00\x05hello\x00\x05world\x00\x05cut"))
	defer r.Release()
	for {
		frame, err := r.Prefixed(2, binary.BigEndian)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("%s\n", frame.Bytes())
		frame.Release()
	}
	// Output:
	// hello
	// world
	// unexpected EOF
}

func ExampleWriter() {
	w := refio.NewWriter(os.Stdout)
	for i := range 2 {
		b := refbuf.Get(16)
		_, _ = fmt.Fprintln(b, "message", i)                    // the buffer grows as needed
		if err := w.Send(context.Background(), b); err != nil { // releases b
			log.Print(err)
		}
	}
	if err := w.Close(); err != nil {
		log.Print(err)
	}
	// Output:
	// message 0
	// message 1
}

func ExampleOpen() {
	b := refbuf.Wrap([]byte("header body"))
	if err := b.Skip(len("header ")); err != nil {
		log.Print(err)
	}
	content := refio.Open(b)
	defer content.Close() //nolint:errcheck // It is always nil.

	body, err := io.ReadAll(content)
	fmt.Println(content.Size(), string(body), err)
	// Output: 4 body <nil>
}
