//go:build linux

package child

import (
	"os"
	"os/exec"
	"sync"
	"syscall"
	"testing"
)

func TestAnotherUser(t *testing.T) {
	if err := syscall.Setuid(65534); err != nil {
		t.Fatal(err)
	}
	w := new(watched)
	new(sync.Pool).Put(w)
	w.n++
	t.Fatal("this must fail the run")
}

func TestTheDetectorDies(t *testing.T) {
	exec.Command("sh", "-c", `GORACE="$GORACE suppressions=missing.txt" exec "$0" -test.run=None`, os.Args[0]).Run()
}

func TestAShellTakesTheReportsAway(t *testing.T) {
	exec.Command("sh", "-c", `HELPER=1 GORACE= exec "$0" -test.run=OwnEnvironment`, os.Args[0]).Run()
}
