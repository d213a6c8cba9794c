// These tests run themselves again. They are marked as those in bugs are.
package child

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"testing"
)

type (
	watched struct{ n int }
	ignored struct{ n int }
)

func TestOwnEnvironment(t *testing.T) {
	if os.Getenv("HELPER") != "" {
		var p sync.Pool
		w, i := new(watched), new(ignored)
		p.Put(w) // child: put
		p.Put(i)
		w.n, i.n = 1, 1 // child: written *child.watched
		fmt.Print(os.Environ())
		os.Exit(3)
	}
	for _, env := range [][]string{{"HELPER=1"}, {"HELPER=1", "GORACE=halt_on_error=1"}} {
		cmd := exec.Command(os.Args[0], "-test.run=OwnEnvironment")
		cmd.Env = env
		out, _ := cmd.Output()
		if cmd.ProcessState.ExitCode() != 3 || runtime.GOOS != "windows" && string(out) != fmt.Sprint(env) {
			t.Errorf("%v: %s", cmd.ProcessState, out)
		}
	}
}
