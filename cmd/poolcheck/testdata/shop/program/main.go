// The program does what its argument says.
package main

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"time"
)

type note struct{ text string }

var greeting = "hello"

func main() {
	p := sync.Pool{New: func() any { return new(note) }}
	n := p.Get().(*note)
	n.text = greeting
	fmt.Println(n.text, os.Args[2:])
	p.Put(n)
	switch os.Args[1] {
	case "read":
		println(n.text)
	case "twice":
		p.Put(n)
	case "exit":
		os.Exit(7)
	case "wait":
		time.Sleep(time.Minute)
	case "signals":
		countSignals()
	case "heavy": // memory that the pooled objects point to, but do not own
		var stats runtime.MemStats
		for i := 0; i < 100; i++ {
			p.Put(&note{string(make([]byte, 1<<20))})
		}
		runtime.GC()
		runtime.ReadMemStats(&stats)
		fmt.Println(stats.HeapAlloc>>20, "MiB")
	}
}
