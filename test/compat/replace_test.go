package compat_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// The cache of go test does not see a change to the replacements, so pass -count=1 after one.
func TestTheReplaceLineChangesNoOutput(t *testing.T) {
	for name, original := range map[string]string{"routine": "github.com/timandy/routine", "jtolds": "github.com/jtolds/gls"} {
		t.Run(name, func(t *testing.T) {
			run := func(args ...string) string {
				out, err := testutil.Go(t, ".", nil, args...)
				require.NoError(t, err, out)
				return out
			}
			dir := t.TempDir()
			require.NoError(t, os.CopyFS(dir, os.DirFS(".")))
			replaced := "-modfile=" + filepath.Join(dir, "go.mod")
			run("mod", "edit", replaced, "-replace="+original+"=../../compat/"+name)
			require.Contains(t, run("list", replaced, "-deps", "./"+name), "fastlocal/ftl")
			require.NotContains(t, run("list", "-deps", "./"+name), "fastlocal/ftl")

			want := run("run", "./"+name)
			require.NotEmpty(t, want)
			require.Equal(t, want, run("run", replaced, "./"+name))
		})
	}
}
