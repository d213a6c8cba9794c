package ftlexpvar_test

import (
	"encoding/json"
	"expvar"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/contrib/ftlexpvar"
	"github.com/fastlocal-go/fastlocal/recycler"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

func TestEachPackageIsPublished(t *testing.T) {
	ftlexpvar.Publish()
	ftlexpvar.Publish()
	cleaner.Sweep()
	(&recycler.Typed[int]{New: func() int { return 1 }}).Get()
	defer refbuf.Get(64).Release()

	var got struct {
		Cleaner cleaner.Stats
		Pools   recycler.Stats
		Buffers refbuf.Stats
	}
	require.NoError(t, json.Unmarshal([]byte(expvar.Get("fastlocal").String()), &got))
	require.Positive(t, got.Cleaner.Sweeps)
	require.Positive(t, got.Pools.Made)
	require.EqualValues(t, 64, got.Buffers.BytesInUse)
}

func ExamplePublish() {
	ftlexpvar.Publish() // net/http's default mux now serves it at /debug/vars
	fmt.Println(strings.Contains(expvar.Get("fastlocal").String(), `"BuffersInUse":0`))
	// Output: true
}
