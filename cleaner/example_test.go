package cleaner_test

import (
	"fmt"
	"runtime"
	"time"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/ftl"
)

func ExampleStart() {
	stop := cleaner.Start(10 * time.Millisecond)
	defer stop()

	released := make(chan string)
	conn := ftl.Local[string]{OnRemoval: func(name string) { released <- name }}
	go conn.Set("left by a plain goroutine")
	fmt.Println(<-released)
	// Output: left by a plain goroutine
}

func ExampleRegister() {
	type file struct{ name string }
	f := &file{"data"}

	name := f.name // the function must not refer to f
	closing := cleaner.Register(f, func() { fmt.Println("closing", name) })
	closing.Clean()
	closing.Clean()
	runtime.KeepAlive(f)
	// Output: closing data
}
