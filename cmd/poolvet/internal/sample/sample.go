// Package sample makes modules for the tests to analyze. They use the real fastlocal, from this checkout.
package sample

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// Module returns a new directory with the module "sample", which has the files of dir, if that is
// not empty.
func Module(t *testing.T, dir string) string {
	t.Helper()
	if testing.Short() || runtime.GOOS == "js" {
		t.Skip("runs the go command")
	}
	module := t.TempDir()
	if dir != "" {
		must(t, os.CopyFS(module, os.DirFS(dir)))
	}
	_, file, _, _ := runtime.Caller(0)
	root := filepath.Join(file, "../../../../..")
	const fastlocal = "github.com/fastlocal-go/fastlocal"
	mod := strings.Replace(Read(t, root, "go.mod"), fastlocal, "sample", 1)
	xsync := regexp.MustCompile(`golang.org/x/sync \S+`).FindString(Read(t, root, "cmd/poolvet/go.mod")) // for errgroup
	Write(t, module, "go.mod", fmt.Sprintf("%s\nrequire %s\nrequire %s v0.0.0\n\nreplace %[3]s => %q\n", mod, xsync, fastlocal, root))
	Write(t, module, "go.sum", Read(t, root, "go.sum")+Read(t, root, "cmd/poolvet/go.sum"))
	return module
}

// Read returns the text of a file.
func Read(t *testing.T, dir, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	must(t, err)
	return string(text)
}

// Write creates a file.
func Write(t *testing.T, dir, name, text string) {
	t.Helper()
	must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
