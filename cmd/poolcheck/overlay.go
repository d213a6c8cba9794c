package main

import (
	"cmp"
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/fastlocal-go/fastlocal/internal"
)

//go:embed overlay
var additions embed.FS

// A patch replaces text that occurs exactly once in a file of the standard library.
// It adds no line, so that stacks still match the installed source.
type patch struct{ file, old, new string }

var patches = []patch{
	{"sync/pool.go", "func (p *Pool) Put(x any) {", "func (p *Pool) poolcheckPut(x any) {"},
	{"sync/pool.go", "noCopy noCopy", "noCopy noCopy; poolcheck poolcheckState"},
	{"sync/pool.go", "if x == nil && p.New != nil {", "if x = p.poolcheckGot(x); x == nil && p.New != nil {"},
	{"sync/pool.go", "x = p.New()", "since := runtime.PoolcheckTick(); x = p.New(); poolcheckMade(x, since)"},
	{"sync/pool.go", "func poolCleanup() {", "func poolCleanup() { poolcheck.held = nil;"},
	{"runtime/race.go", "func RaceErrors() int {", "func poolcheckRaceErrors() int {"},
	{"runtime/race.go", "func raceSymbolizeCode(ctx *symbolizeCodeContext) {",
		"func raceSymbolizeCode(ctx *symbolizeCodeContext) { if poolcheckSymbolize(ctx) { return };"},
	{"runtime/race.go", "func racemalloc(p unsafe.Pointer, sz uintptr) {",
		"func racemalloc(p unsafe.Pointer, sz uintptr) { poolcheckMalloc(p, sz);"},
	// The compiler joins up to five strings through a helper, such as concatstring2.
	{"runtime/string.go", "func concatstrings(buf *tmpBuf, a []string) string {",
		"func concatstrings(buf *tmpBuf, a []string) string { poolcheckRead(len(a) <= 5, a...);"},
	{"runtime/string.go", "func concatbytes(buf *tmpBuf, a []string) []byte {",
		"func concatbytes(buf *tmpBuf, a []string) []byte { poolcheckRead(len(a) <= 5, a...);"},
	{"runtime/string.go", "func stringtoslicebyte(buf *tmpBuf, s string) []byte {",
		"func stringtoslicebyte(buf *tmpBuf, s string) []byte { poolcheckRead(false, s);"},
	{"os/env.go", "v, _ := syscall.Getenv(key)", "v := poolcheckGetenv(key)"},
	{"os/exec.go", "return startProcess(name, argv, attr)", "return startProcess(name, argv, poolcheckAttr(name, argv, attr))"},
	{"testing/allocs.go", "func AllocsPerRun(runs int, f func()) (avg float64) {",
		"func AllocsPerRun(runs int, f func()) (avg float64) { runtime.PoolcheckPause(1); defer runtime.PoolcheckPause(-1);"},
}

// An overlay is the JSON of the go command's flag -overlay.
type overlay struct{ Replace map[string]string }

// readOverlay reads the user's own overlay, if there is one. Its paths are relative to dir.
func readOverlay(file, dir string) (overlay, error) {
	merged := overlay{make(map[string]string)}
	if file == "" {
		return merged, nil
	}
	abs := func(name string) string {
		if name == "" || filepath.IsAbs(name) {
			return name
		}
		return filepath.Join(dir, name)
	}
	text, err := os.ReadFile(abs(file))
	if err != nil {
		return merged, fmt.Errorf("reading -overlay: %w", err)
	}
	var own overlay
	if err := json.Unmarshal(text, &own); err != nil {
		return merged, fmt.Errorf("reading -overlay %s: %w", file, err)
	}
	for from, to := range own.Replace {
		merged.Replace[abs(from)] = abs(to)
	}
	return merged, nil
}

// sources returns the files that poolcheck changes or adds, by their paths below GOROOT/src.
func sources(goroot string, own overlay, builtToIgnore string) (map[string]string, error) {
	files := map[string]string{
		"internal/built.go": "package watch\n\nconst builtToIgnore = " + strconv.Quote(builtToIgnore) + "\n",
	}
	for _, p := range patches {
		if _, ok := files[p.file]; !ok {
			name := filepath.Join(goroot, "src", p.file)
			text, err := os.ReadFile(cmp.Or(own.Replace[name], name))
			if err != nil {
				return nil, err
			}
			files[p.file] = string(text)
		}
		if n := strings.Count(files[p.file], p.old); n != 1 {
			return nil, fmt.Errorf("%s has %q %d times, and not once", p.file, p.old, n)
		}
		files[p.file] = strings.Replace(files[p.file], p.old, p.new, 1)
	}

	// Package watch goes in GOROOT/src/internal itself. That has no Go files,
	// and vet fails on a folder that exists only in an overlay.
	for from, to := range map[string]string{"os": "os", "runtime": "runtime", "sync": "sync", "watch": "internal"} {
		text, err := additions.ReadFile("overlay/" + from + ".go.txt")
		if err != nil {
			return nil, err
		}
		files[to+"/poolcheck.go"] = string(text)
	}
	return files, fs.WalkDir(internal.Watch, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := internal.Watch.ReadFile(name)
		files["internal/"+path.Base(name)] = string(text)
		return err
	})
}

// write puts files in dir, adds them to o, and returns the name of its JSON.
func (o overlay) write(dir, goroot string, files map[string]string) (string, error) {
	for name, text := range files {
		file := filepath.Join(dir, strings.ReplaceAll(name, "/", "_"))
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			return "", err
		}
		o.Replace[filepath.Join(goroot, "src", name)] = file
	}
	text, err := json.Marshal(o)
	if err != nil {
		return "", err
	}
	file := filepath.Join(dir, "overlay.json")
	return file, os.WriteFile(file, text, 0o600)
}
