package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	modulePath   = "github.com/fastlocal-go/fastlocal"
	recyclerPath = modulePath + "/recycler"
)

// A module is what the go command knows about some packages.
type module struct {
	dir      string // of go.mod, or "" if there is none
	path     string
	requires bool // fastlocal

	imports map[string]bool // of all its packages that mention sync.Pool
	types   types.Importer  // made on first use, when imports is complete
}

// moduleRoot returns the directory of the go.mod that governs path, or "".
func moduleRoot(path string) string {
	for ; ; path = filepath.Dir(path) {
		if exists(filepath.Join(path, "go.mod")) {
			return path
		}
		if path == filepath.Dir(path) {
			return ""
		}
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func newModule(dir string) *module {
	m := &module{dir: dir, imports: make(map[string]bool)}
	type entry struct{ Path string }
	var parsed struct {
		Module  entry
		Require []entry
	}
	// A go.mod that does not parse requires nothing, and go list will say why.
	if out, err := m.goCommand("mod", "edit", "-json"); err == nil && json.Unmarshal(out, &parsed) == nil {
		m.path, m.requires = parsed.Module.Path, slices.Contains(parsed.Require, entry{modulePath})
	}
	return m
}

// add notes the imports of p, which is in d, and leaves its pools if it cannot
// import recycler.
func (m *module) add(p *pkg, d *directory) {
	within := filepath.ToSlash(strings.TrimPrefix(d.resolved, m.dir)) + "/"
	p.vendored = strings.HasPrefix(within, "/vendor/")
	for _, f := range p.files {
		for _, spec := range f.syntax.Imports {
			if path := importPath(spec); path != "C" && !strings.HasPrefix(path, ".") {
				m.imports[path] = true
			}
		}
		switch {
		case m.path == modulePath || strings.HasPrefix(within, "/vendor/"+modulePath+"/"):
			f.leave("is in fastlocal itself")
		case !m.requires && !d.named:
			f.leave("is in the nested module " + m.path + ", which does not require fastlocal")
		}
	}
}

func (m *module) goCommand(args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stderr = cmp.Or(m.dir, os.TempDir()), &stderr
	// -mod=mod would let the go command write to go.mod.
	cmd.Env = append(cmd.Environ(), "GOFLAGS="+strings.ReplaceAll(os.Getenv("GOFLAGS"), "-mod=mod", "-mod=readonly"))
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %s", args[0], cmp.Or(strings.TrimSpace(stderr.String()), err.Error()))
	}
	return out, nil
}

// Import returns a package's types as the compiler exported them.
func (m *module) Import(path string) (*types.Package, error) {
	if m.types == nil {
		m.types = importer.ForCompiler(token.NewFileSet(), "gc", m.list())
	}
	return m.types.Import(path)
}

// list has the go command compile the imports, and returns what opens the results.
func (m *module) list() importer.Lookup {
	args := append([]string{"-e", "-export", "-json=ImportPath,Export,Error", "--"}, slices.Sorted(maps.Keys(m.imports))...)
	out, err := m.goCommand(append([]string{"list"}, args...)...)
	if err != nil && exists(filepath.Join(m.dir, "vendor")) {
		// From the new requirement until go mod vendor, the directory is out of date.
		out, err = m.goCommand(append([]string{"list", "-mod=readonly"}, args...)...)
	}
	type listed struct {
		ImportPath, Export string
		Error              struct{ Err string }
	}
	packages := make(map[string]listed)
	for d := json.NewDecoder(bytes.NewReader(out)); err == nil && d.More(); {
		var p listed
		err = d.Decode(&p)
		packages[p.ImportPath] = p
	}
	return func(path string) (io.ReadCloser, error) {
		if err != nil {
			return nil, err
		}
		p := packages[path]
		if p.Export == "" {
			return nil, errors.New(cmp.Or(p.Error.Err, "it does not compile"))
		}
		return os.Open(p.Export)
	}
}

// nextCommand returns what to run once p has changed.
func (p *pkg) nextCommand() string {
	m := p.module
	var steps []string
	if here, _ := resolve("."); m.dir != "" && m.dir != here {
		steps = append(steps, "cd "+strconv.Quote(m.dir))
	}
	if !m.requires {
		steps = append(steps, "go get "+recyclerPath)
	}
	if !p.vendored { // go mod vendor would undo that change
		steps = append(steps, "go mod tidy")
		if m.dir != "" && exists(filepath.Join(m.dir, "vendor", "modules.txt")) {
			steps = append(steps, "go mod vendor")
		}
	}
	return strings.Join(append(steps, "go test ./..."), " && ")
}
