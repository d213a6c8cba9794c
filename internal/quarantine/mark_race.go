//go:build race

package quarantine

import (
	"runtime"
	"sync"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// mark has another goroutine write to memory, in the race detector's eyes only. The caller
// waits for it without the detector's knowledge, so its own later uses race with that write
// too. The report shows where the goroutine was created, which is the user's Put.
func (s *Seal) mark(memory [][]byte) {
	done := new(sync.Mutex)
	done.Lock()
	go givenBackToThePool(s, memory, done)
	done.Lock()
}

// givenBackToThePool is named for the reports, in which it is the earlier write.
//
//go:noinline
func givenBackToThePool(s *Seal, memory [][]byte, done *sync.Mutex) {
	for _, p := range memory {
		writeRange(p)
	}
	rt.RaceRelease(s)
	runtime.RaceDisable()
	done.Unlock()
	runtime.RaceEnable()
}

// writeRange has a frame of its own because reports leave out the innermost one.
//
//go:noinline
func writeRange(p []byte) { runtime.RaceWriteRange(unsafe.Pointer(unsafe.SliceData(p)), len(p)) }
