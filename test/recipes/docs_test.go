// This module holds the code of docs/services.md and docs/adapters.md, so that it is tested
// with the real libraries. Each file that is no test is one block of those pages.

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func read(t *testing.T, name string) string {
	text, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(text)
}

// The fence of each block names its file.
var block = regexp.MustCompile("(?ms)^```go\\b ?([^\n]*)\n(.*?)^```")

func TestTheDocsShowTheseFiles(t *testing.T) {
	var shown []string
	for _, m := range block.FindAllStringSubmatch(read(t, "../../docs/services.md")+read(t, "../../docs/adapters.md"), -1) {
		require.NotEmpty(t, m[1], "this block names no file:\n%s", m[2])
		require.Equal(t, read(t, m[1]), m[2], m[1])
		shown = append(shown, m[1])
	}
	files, err := filepath.Glob("*.go")
	require.NoError(t, err)
	require.ElementsMatch(t, slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }), shown)
}
