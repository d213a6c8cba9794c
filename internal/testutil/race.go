package testutil

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// RaceReports runs fn in a process of its own, and returns what the race detector
// reported there. Call it once in a test or subtest. It skips the test without -race.
func RaceReports(t *testing.T, fn func()) []string {
	t.Helper()
	if !rt.Race {
		t.Skip("needs the race detector")
	}
	const finished = "the child has finished"
	if InChild() {
		fn()
		_, _ = os.Stdout.WriteString(finished + "\n") // the parent fails without it
		t.SkipNow()
	}
	levels := strings.Split(t.Name(), "/")
	for i, name := range levels {
		levels[i] = "^" + regexp.QuoteMeta(name) + "$"
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run="+strings.Join(levels, "/"))
	cmd.Env = append(os.Environ(), "FASTLOCAL_TEST_CHILD=1", "GORACE=atexit_sleep_ms=0")
	out, _ := cmd.CombinedOutput() // a report makes it fail
	if !strings.Contains(string(out), finished) {
		t.Fatalf("the child did not finish:\n%s", out)
	}
	return regexp.MustCompile(`(?s)WARNING: DATA RACE.*?\n={18}`).FindAllString(string(out), -1)
}

// InTurn runs each function on a goroutine of its own, one after the other, in a way
// that the race detector does not take for an order. All stay alive until the last is done.
func InTurn(fns ...func()) {
	turns := make([]quiet.Mutex, len(fns)+1)
	for i := range turns {
		turns[i].Lock()
	}
	var wg sync.WaitGroup
	for i, fn := range fns {
		wg.Go(func() {
			turns[i].Lock()
			fn()
			turns[i+1].Unlock()
			turns[len(fns)].Lock()
			turns[len(fns)].Unlock() //nolint:staticcheck // it only waits
		})
	}
	turns[0].Unlock()
	wg.Wait()
}

var planted int //nolint:unused // only the race detector looks at it

//go:noinline
func plantedRace() { planted++ }

// HidesNoRace fails the test unless the race detector reports a race between two
// goroutines that call use before and after their racing writes, and nothing else.
func HidesNoRace(t *testing.T, use func()) {
	t.Helper()
	if !quiet.Hidden {
		t.Skip("needs the race detector, with the library hidden from it")
	}
	racer := func() { use(); plantedRace(); use() }
	reports := RaceReports(t, func() { InTurn(racer, racer) })
	if len(reports) == 0 {
		t.Error("the race was hidden")
	}
	for _, report := range reports {
		if !strings.Contains(report, "plantedRace") {
			t.Errorf("a false report:\n%s", report)
		}
	}
}
