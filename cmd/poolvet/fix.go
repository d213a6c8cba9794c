package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/source"
)

// The standard driver formats what it fixes with plain line feeds, prints no reports while it
// does, and then exits. So with -fix it runs in a child, which this variable marks.
const childVariable = "POOLVET_FIXING"

// fixing splits a command line that asks for fixes. It returns no patterns for any other, nor for go vet's.
func fixing(args []string) (flags, patterns []string) {
	asked, end := false, 0
	for i, arg := range args {
		if strings.HasPrefix(arg, "-") {
			name := strings.TrimLeft(arg, "-")
			asked, end = asked || name == "fix" || name == "fix=true", i+1
		}
	}
	if !asked || end == len(args) || strings.HasSuffix(args[len(args)-1], ".cfg") || os.Getenv(childVariable) != "" {
		return nil, nil
	}
	return args[:end], args[end:]
}

// fix applies the fixes, restores the files' line ends and byte-order marks, and prints the
// reports that cgo keeps it from fixing. It returns the exit code.
func fix(flags, patterns []string) (code int, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	child := func(args ...string) *exec.Cmd {
		cmd := exec.Command(self, args...)
		cmd.Env = append(cmd.Environ(), childVariable+"=1")
		return cmd
	}
	pkgs, err := packages.Load(&packages.Config{Mode: packages.NeedFiles, Tests: true}, patterns...)
	if err != nil {
		return 0, err
	}
	before, cgo := map[string][]byte{}, false
	for _, pkg := range pkgs {
		for _, name := range pkg.GoFiles {
			before[name], _ = os.ReadFile(name) // the child tells of a file that cannot be read
			cgo = cgo || bytes.Contains(before[name], []byte(`"C"`))
		}
	}

	cmd := child(slices.Concat(flags, patterns)...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		return 0, err
	}
	code = cmd.ProcessState.ExitCode()
	for name, old := range before {
		if text, _ := os.ReadFile(name); !bytes.Equal(text, old) && !bytes.Equal(text, like(old, text)) {
			err = errors.Join(err, os.WriteFile(name, like(old, text), 0o666))
		}
	}
	if cgo {
		// It fails if there are reports. The last value of a flag counts.
		out, _ := child(slices.Concat(flags, []string{"-fix=false", "-diff=false", "-json=false"}, patterns)...).CombinedOutput()
		for line := range strings.Lines(string(out)) {
			if strings.Contains(line, source.NoCgoFix) {
				fmt.Fprint(os.Stderr, line)
				code = 1
			}
		}
	}
	return code, err
}

// like returns text with the byte-order mark of old, if any, and the end of its first line.
func like(old, text []byte) []byte {
	if first, _, _ := bytes.Cut(old, []byte("\n")); bytes.HasSuffix(first, []byte("\r")) {
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\n"), []byte("\r\n"))
	}
	if mark := []byte("\ufeff"); bytes.HasPrefix(old, mark) && !bytes.HasPrefix(text, mark) {
		text = append(mark, text...)
	}
	return text
}
