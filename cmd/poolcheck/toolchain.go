package main

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// oldestGo is the first release that compiles package watch.
const oldestGo = "go1.26"

// A toolchain is what the go command says of itself in the user's module.
type toolchain struct {
	GOROOT, GOVERSION, GOCACHE, GOMODCACHE, GOFLAGS string

	command string
	env     []string
}

func findToolchain(dir string) (toolchain, error) {
	t := toolchain{command: "go"}
	cmd := t.run(dir, "env", "-json", "GOROOT", "GOVERSION", "GOCACHE", "GOMODCACHE", "GOFLAGS")
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &t)
	}
	if err != nil {
		return t, fmt.Errorf("go env: %w", err)
	}
	if release, _, _ := strings.Cut(t.GOVERSION, " "); version.IsValid(release) && version.Compare(version.Lang(release), oldestGo) < 0 {
		return t, fmt.Errorf("the toolchain is %s, and must be %s or later; set GOTOOLCHAIN=%[2]s.0, and go.mod can stay as it is", release, oldestGo)
	}
	if rel, err := filepath.Rel(t.GOMODCACHE, t.GOROOT); err == nil && filepath.IsLocal(rel) {
		if err := t.link(); err != nil {
			return t, fmt.Errorf("linking to the downloaded toolchain: %w", err)
		}
	}
	return t, nil
}

// link reaches a downloaded toolchain through a symbolic link in the build cache, because the go command
// refuses an overlay in the module cache. The link lasts, since the paths in binaries lead through it.
func (t *toolchain) link() error {
	if !filepath.IsAbs(t.GOCACHE) {
		return errors.New("there is no build cache; set GOCACHE")
	}
	sum := sha256.Sum256([]byte(t.GOROOT))
	link := filepath.Join(t.GOCACHE, "poolcheck", fmt.Sprintf("goroot-%x", sum[:6]))
	if err := os.MkdirAll(filepath.Dir(link), 0o700); err != nil {
		return err
	}
	if err := os.Symlink(t.GOROOT, link); err != nil {
		if target, _ := os.Readlink(link); target != t.GOROOT {
			return err
		}
	}
	t.GOROOT, t.command = link, filepath.Join(link, "bin", "go")
	t.env = []string{"GOROOT=" + link, "GOTOOLCHAIN=local"}
	return nil
}

// fieldPattern matches a flag in GOFLAGS, where quotes count only around a whole one.
var fieldPattern = regexp.MustCompile(`'([^']*)'|"([^"]*)"|(\S+)`)

// flags returns the flags in GOFLAGS.
func (t *toolchain) flags() (flags []option) {
	for _, m := range fieldPattern.FindAllStringSubmatch(t.GOFLAGS, -1) {
		flags = append(flags, first([]string{m[1] + m[2] + m[3]}))
	}
	return flags
}

// run returns a call of the go command.
func (t *toolchain) run(dir string, args ...string) *exec.Cmd {
	cmd := exec.Command(t.command, args...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), t.env...)
	return cmd
}
