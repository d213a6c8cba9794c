package main

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

const byRoutinex = "timandy/routine, routinex"

// routinexFuncs are the functions that timandy/routine looks for in the runtime.
const routinexFuncs = `
//go:linkname getg0
func getg0() any { return g{} }

//go:nosplit
//go:linkname getgp
func getgp() unsafe.Pointer { return unsafe.Pointer(getg()) }
`

// buildRoutinex builds this program in dir with timandy/routine in its faster mode, and returns
// its path. That mode keeps a goroutine's values in two fields that an overlay adds to the runtime's g.
func buildRoutinex(dir string) (string, error) {
	root, err := output("go", "env", "GOROOT")
	if err != nil {
		return "", err
	}
	original := filepath.Join(strings.TrimSpace(root), "src", "runtime", "runtime2.go")
	source, err := os.ReadFile(original)
	if err != nil {
		return "", err
	}
	g := regexp.MustCompile(`(?s)(\ntype g struct \{.*?\n)\}\n`)
	if !g.Match(source) {
		return "", errors.New(original + " does not declare g")
	}
	source = g.ReplaceAll(source, []byte("${1}\tthreadLocals, inheritableThreadLocals unsafe.Pointer\n}\n"+routinexFuncs))
	patched, overlay, program := filepath.Join(dir, "runtime2.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "bench.exe")
	replace := must(json.Marshal(map[string]map[string]string{"Replace": {original: patched}}))
	if err := errors.Join(os.WriteFile(patched, source, 0o644), os.WriteFile(overlay, replace, 0o644)); err != nil {
		return "", err
	}
	_, err = output("go", "build", "-tags=routinex", "-overlay="+overlay, "-o", program, ".")
	return program, err
}

// routinexGroup compares ours with timandy/routine, both on the patched runtime.
func routinexGroup(name string, loops map[string]loop, ours string) group {
	list := inLoops(loops, 1, onPlain, ours, byRoutine)
	list[1].name = byRoutinex
	return group{
		section: "Locals", name: name + ", on a patched runtime", slow: true, routinex: true,
		setUp: fixed(list...), compare: against(ours, target{speed: 2}, byRoutinex),
	}
}
