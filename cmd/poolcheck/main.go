// Poolcheck finds uses of an object after its Put, and double Puts, in any Go project.
//
// Usage:
//
//	poolcheck test|run|build [-ignore TYPE,...] [the go command's flags and arguments]
//	poolcheck exec [-ignore TYPE,...] PROGRAM [ARGUMENTS]
//
// It runs the go command with -race and with every sync.Pool watched, also those of
// dependencies and of the standard library, and then prints a summary to standard error.
// It changes no file: an overlay patches the toolchain's source for this run. For fastlocal's
// pools and buffers it turns on check mode and the paranoid level.
//
// A program from build reports by itself, at length. Run it with exec for the summary.
//
// The flag -ignore leaves out types that are used after Put by design, such as zstd.Decoder.
//
// The exit status is that of the go command or the program. Where that is 0, it is 1 after
// a finding or a data race, and 2 if nothing could be checked.
//
// # Limits
//
// Run the plain tests too. An object is held back from reuse until 256 more objects or 48 MiB
// have been put, which hides a forgotten Reset. A use that comes after its reuse is not found.
// A garbage collection drops what is held back, so a double Put across one is not found either.
// docs/leaks.md says which memory counts as an object's.
//
// Nothing is watched during testing.AllocsPerRun, nor in a program that does not import
// package os, directly or not. Test results are never taken from the cache; the build is.
// The first run compiles the standard library.
//
// The race detector's ordinary reports are printed with the summary, and fail their tests as usual.
// A second Recycle or Release still panics. An atomic operation on an object after its Put is no
// finding, though a program that reports by itself shows one on a plain integer as a race.
//
// A toolchain in the module cache is reached through a symbolic link in the user's cache
// directory, because the go command refuses an overlay there.
package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/fastlocal-go/fastlocal/internal/watch"
)

func main() {
	status, err := run(os.Args[1:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "poolcheck:", err)
		status = cmp.Or(status, 2)
	}
	os.Exit(status)
}

func run(args []string) (status int, err error) {
	r, err := parse(args)
	if err != nil {
		return 0, err
	}
	if r.dir, err = filepath.Abs(r.dir); err != nil {
		return 0, err
	}
	r.ignore = append(r.ignore, typeNames(os.Getenv(watch.IgnoreVariable))...)
	scratch, err := os.MkdirTemp("", "poolcheck")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // it is temporary
	cmd, err := r.command(scratch)
	if err != nil {
		return 0, err
	}

	log, races := filepath.Join(scratch, "log"), filepath.Join(scratch, "race")
	if err := os.WriteFile(log, nil, 0o600); err != nil {
		return 0, err
	}
	cmd.Env = append(cmd.Environ(), "POOLCHECK_LOG="+log, watch.IgnoreVariable+"="+strings.Join(r.ignore, ","),
		`GORACE=`+os.Getenv("GORACE")+` exitcode=0 halt_on_error=0 strip_path_prefix="" log_path="`+races+`"`)
	if status, err = wait(cmd); err != nil || r.compiles {
		return status, err
	}

	s, err := readSummary(scratch)
	switch {
	case err != nil:
		return status, err
	case s.started == 0:
		return status, errors.New("nothing was checked: no test or program ran with its pools watched")
	}
	fmt.Fprint(os.Stderr, s.text(r.dir))
	if len(s.findings)+len(s.races) > 0 {
		status = cmp.Or(status, 1)
	}
	return status, nil
}

// command returns what to run, having written the overlay to scratch.
func (r request) command(scratch string) (*exec.Cmd, error) {
	if r.verb == "exec" {
		cmd := exec.Command(r.rest[0], r.rest[1:]...)
		cmd.Dir = r.dir
		return cmd, nil
	}
	t, err := findToolchain(r.dir)
	if err != nil {
		return nil, err
	}
	o, err := readOverlay(cmp.Or(r.overlay, t.overlay()), r.dir)
	if err != nil {
		return nil, err
	}
	var builtToIgnore string // otherwise the environment says, which costs no compiling
	if r.compiles {
		builtToIgnore = strings.Join(r.ignore, ",")
	}
	files, err := sources(t.GOROOT, o, builtToIgnore)
	if err != nil {
		return nil, fmt.Errorf("the source of %s in %s is not as expected: %w", t.GOVERSION, t.GOROOT, err)
	}
	file, err := o.write(scratch, t.GOROOT, files)
	if err != nil {
		return nil, err
	}
	args := []string{r.verb, "-race", "-overlay=" + file}
	if r.verb == "test" {
		args = append(args, "-count=1") // a cached result would check nothing
	}
	cmd := exec.Command(t.command, append(args, r.rest...)...)
	cmd.Dir = r.dir
	cmd.Env = append(cmd.Environ(), t.env...)
	return cmd, nil
}

// wait runs cmd in poolcheck's place, passing signals on, and returns its status as a shell would.
func wait(cmd *exec.Cmd) (status int, err error) {
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGHUP)
	defer signal.Stop(signals)
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case s := <-signals:
			_ = cmd.Process.Signal(s) // it may have ended
		case err := <-done:
			if cmd.ProcessState == nil {
				return 0, err
			}
			if ws, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && ws.Signaled() {
				return 128 + int(ws.Signal()), nil
			}
			return cmd.ProcessState.ExitCode(), nil
		}
	}
}
