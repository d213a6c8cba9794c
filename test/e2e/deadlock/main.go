// Deadlock uses locals and pools, and then blocks for good. The runtime must notice.
package main

import (
	"runtime"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
)

func main() {
	released := make(chan int)
	l := ftl.Local[int]{OnRemoval: func(v int) { released <- v }}
	var p recycler.Typed[int]
	for i := range 1000 {
		p.Put(p.Get() + i)
	}
	l.Set(1)
	go l.Set(2)
	for range 5 {
		runtime.GC()
	}
	<-released
	<-released
}
