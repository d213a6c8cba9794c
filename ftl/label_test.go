package ftl_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"runtime/pprof"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

var (
	requestLabel = ftl.Local[string]{Name: "request", Inherit: true, Label: true}
	secret       = ftl.Local[string]{Name: "secret", Inherit: true}
)

// profiled returns the caller's labels as a goroutine profile shows them, without quotes or braces.
func profiled() string {
	var profile strings.Builder
	if err := pprof.Lookup("goroutine").WriteTo(&profile, 1); err != nil {
		return err.Error()
	}
	for record := range strings.SplitSeq(profile.String(), "\n\n") {
		if m := regexp.MustCompile(`# labels: \{(.*)\}`).FindStringSubmatch(record); m != nil && strings.Contains(record, ".profiled+") {
			return strings.ReplaceAll(m[1], `"`, "")
		}
	}
	return ""
}

func TestALabelFollowsItsValue(t *testing.T) {
	for _, others := range []string{"", "pool:p"} {
		is := func(value string) func() {
			want := others
			if value != "" {
				want = strings.TrimPrefix(others+", request:"+value, ", ")
			}
			return func() { assert.Equal(t, want, profiled()) }
		}
		wait := func(start func(func()), fn func()) {
			done := make(chan struct{})
			start(func() { defer close(done); fn() })
			<-done
		}
		testutil.Do(func() {
			if others != "" {
				pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("pool", "p")))
			}
			secret.Set("s")
			requestLabel.Set("a")
			is("a")()
			requestLabel.Set("b")
			is("b")()
			requestLabel.SetIn(ftl.Current(), "c")
			requestLabel.With("with", is("with"))
			pop := requestLabel.Push("pushed")
			is("pushed")()
			pop()
			is("c")()

			fthread.Run(func() { is("c")(); requestLabel.Set("inner"); is("inner")() })
			fthread.Run(func() { requestLabel.Remove(); is("")() })
			fthread.RunDetached(is(""))
			wait(fthread.Go, is("c"))
			wait(fthread.GoDetached, is(""))
			// The runtime copies labels to a plain goroutine, but its jobs do not show them.
			testutil.Do(func() { fthread.RunDetached(is("")) })
			testutil.Panic(func() { fthread.Run(func() { requestLabel.Set("failed"); panic("boom") }) })
			is("c")()

			task := fthread.Wrap(is("c"))
			requestLabel.Set("worker")
			is("worker")()
			task()
			is("worker")()
			ftl.RemoveAll()
			is("")()
			task()
			is("")()
		})
	}
}

func TestLabelsOfOtherKinds(t *testing.T) {
	attempt := ftl.Local[int]{Name: "attempt", Label: true, Init: func() int { return 1 }, OnRemoval: func(int) {}}
	worker := ftl.Local[time.Month]{Name: "worker", Label: true, Lasting: true}
	testutil.Do(func() {
		worker.Set(time.May)
		fthread.Run(func() {
			attempt.Set(attempt.Get() + 1)
			assert.Equal(t, "attempt:2, worker:May", profiled())
			fthread.Run(func() { assert.Equal(t, "worker:May", profiled()) })
			assert.NoError(t, fthread.Start(func() { assert.Empty(t, profiled()) }).Wait())
		})
		worker.Remove()
		assert.Empty(t, profiled())
	})
}

type counter struct{ calls int }

func (c *counter) String() string {
	fthread.Run(func() { c.calls++ })
	return fmt.Sprint("call ", c.calls)
}

// A String method may take a lock that the goroutine holds later, or read what another changes.
func TestALabelIsFormattedOnce(t *testing.T) {
	l := ftl.Local[*counter]{Name: "c", Inherit: true, Label: true}
	check := func() { assert.Equal(t, "c:call 1", profiled()) }
	fthread.Run(func() {
		l.Set(new(counter))
		fthread.Run(check)
		l.With(&counter{4}, func() { assert.Equal(t, "c:call 5", profiled()) })
		assert.NoError(t, fthread.Start(check).Wait())
		fthread.Wrap(check)()
		check()
		assert.Equal(t, 1, l.Get().calls)
	})
}

func TestOthersLabelsStay(t *testing.T) {
	testutil.Do(func() {
		fthread.Run(func() {
			requestLabel.Set("a")
			pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("late", "l")))
			requestLabel.Set("b")
			child := fthread.Factory{Name: "f"}.Start(func() { assert.Equal(t, "fthread:f, late:l, request:b", profiled()) })
			assert.NoError(t, child.Wait())
		})
		assert.Equal(t, "late:l", profiled())
		pprof.Do(context.Background(), pprof.Labels("request", "theirs"), func(context.Context) {
			fthread.RunDetached(func() { assert.Equal(t, "request:theirs", profiled()) })
		})
	})
}

func TestALabelIsInTracebacks(t *testing.T) {
	t.Setenv("GODEBUG", "tracebacklabels=1")
	header := func() string {
		buf := make([]byte, 256)
		line, _, _ := strings.Cut(string(buf[:runtime.Stack(buf, false)]), "\n")
		return line
	}
	fthread.Run(func() {
		requestLabel.Set("stuck-one")
		require.Regexp(t, `request.*stuck-one`, header())
	})
	require.NotContains(t, header(), "request")
}

func TestALabelIsInCPUProfiles(t *testing.T) {
	if testing.Short() {
		t.Skip("needs profiling signals, which emulators and wasm lack")
	}
	testutil.Eventually(t, "a sample has the label", func() bool {
		var profile bytes.Buffer
		require.NoError(t, pprof.StartCPUProfile(&profile))
		fthread.Run(func() {
			requestLabel.Set("the-busy-request")
			for start := time.Now(); time.Since(start) < 50*time.Millisecond; {
				requestLabel.Get()
			}
		})
		pprof.StopCPUProfile()
		r, err := gzip.NewReader(&profile)
		require.NoError(t, err)
		data, err := io.ReadAll(r)
		require.NoError(t, err)
		return bytes.Contains(data, []byte("the-busy-request"))
	})
}

func TestLabelsHideNoRace(t *testing.T) {
	testutil.HidesNoRace(t, func() { fthread.Run(func() { requestLabel.Set("a") }) })
}

// It runs once more in a program that is linked to fail the proof.
func TestWithoutTheProofLabelsAreLeftOut(t *testing.T) {
	if !rt.Sabotaged("labels") {
		out, err := testutil.Go(t, ".", nil, "test", "-vet=off", "-v", "-run=^"+t.Name()+"$",
			"-ldflags=-X=github.com/fastlocal-go/fastlocal/internal/rt.sabotage=labels")
		require.NoError(t, err, out)
		require.Contains(t, out, "--- PASS")
		return
	}
	pprof.Do(t.Context(), pprof.Labels("pool", "p"), func(context.Context) {
		fthread.Run(func() {
			requestLabel.Set("a")
			require.Equal(t, "pool:p", profiled())
			child := fthread.Factory{Name: "f"}.Start(func() { assert.Equal(t, "a fthread:f", requestLabel.Get()+" "+profiled()) })
			require.NoError(t, child.Wait())
		})
	})
}
