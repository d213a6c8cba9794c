package cleaner_test

import (
	"context"
	"runtime/pprof"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// ownRecord returns the caller's record in a goroutine profile, which shows its labels.
func ownRecord(t *testing.T) string {
	var profile strings.Builder
	assert.NoError(t, pprof.Lookup("goroutine").WriteTo(&profile, 1))
	for record := range strings.SplitSeq(profile.String(), "\n\n") {
		if strings.Contains(record, "ownRecord") {
			return record
		}
	}
	return ""
}

func TestCallbacksCarryNoLabels(t *testing.T) {
	for name, sweep := range map[string]func(t *testing.T, done func() bool){
		"Sweep": func(*testing.T, func() bool) { cleaner.Sweep() },
		"Start": func(t *testing.T, _ func() bool) { t.Cleanup(cleaner.Start(time.Millisecond)) },
		"a backlog": func(_ *testing.T, done func() bool) {
			filler, _ := counted()
			for i := 0; i < 100_000 && !done(); i++ {
				testutil.Do(func() { filler.Set(1) })
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			testutil.NoGC(t)
			record := make(chan string, 1)
			l := ftl.Local[int]{OnRemoval: func(int) { record <- ownRecord(t) }}
			done := func() bool { return len(record) > 0 }
			pprof.Do(t.Context(), pprof.Labels("tenant", "other"), func(context.Context) {
				require.Contains(t, ownRecord(t), "tenant")
				testutil.Plain(func() { l.Set(1) })
				sweep(t, done)
			})
			testutil.Eventually(t, "the callback has run", done)
			got := <-record
			require.Contains(t, got, "bury")
			require.NotContains(t, got, "tenant")
		})
	}
}
