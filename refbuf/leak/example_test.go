package leak_test

import (
	"fmt"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// A lease is a counted type of the user's own.
type lease struct {
	refbuf.Counter
	tracker *leak.Tracker
}

func (l *lease) Release() {
	if l.Counter.Release() {
		l.tracker.Close()
		fmt.Println("freed")
	}
}

func ExampleTrack() {
	l := &lease{tracker: leak.Track("lease")}
	l.Retain()
	l.tracker.Touch("handed to the writer")
	l.Release()
	l.Release()
	// Output: freed
}
