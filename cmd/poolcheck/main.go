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
// The flag -ignore leaves out types that are used after Put by design. It takes names such as
// cache.entry, *cache.entry or example.com/shop/cache.entry, as FASTLOCAL_POOL_IGNORE does.
//
// The exit status is that of the go command or the program. Where that is 0, it is 1 after
// a finding or a data race, and 2 if the check could not be made or completed.
//
// With test -json, each finding and each race is also a failed test of a package named
// poolcheck, and the summary of a run without any goes only to that package's output.
//
// Test results are never taken from the cache. A second Recycle or Release still panics.
// docs/leaks.md says which memory is watched, and which mistakes are missed.
package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/fastlocal-go/fastlocal/internal/watch"
)

func main() {
	if os.Getenv(witnessVariable) != "" {
		witness()
	}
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
	cmd, asJSON, err := r.command(scratch)
	if err != nil {
		return 0, err
	}

	logs, err := makeLogs(scratch)
	if err != nil {
		return 0, err
	}
	// The detector's status stays 66, since that is also how it tells that it has died.
	cmd.Env = append(cmd.Environ(), "POOLCHECK_LOG="+filepath.Join(logs, "log"), watch.IgnoreVariable+"="+strings.Join(r.ignore, ","),
		`GORACE=`+os.Getenv("GORACE")+` exitcode=66 halt_on_error=0 strip_path_prefix="" log_path="`+filepath.Join(logs, "race")+`"`)
	if status, err = wait(cmd); err != nil || r.compiles {
		return status, err
	}

	s, err := readSummary(logs)
	if err != nil {
		return status, err
	}
	report := s.report(r.dir, r.ignore, status == 0)
	if !asJSON || report.status != 0 {
		fmt.Fprint(os.Stderr, report.text())
	}
	if asJSON {
		err = report.writeJSON(os.Stdout)
	}
	return cmp.Or(status, report.status), err
}

// command returns what to run, having written the overlay to scratch, and whether that prints test events.
func (r request) command(scratch string) (cmd *exec.Cmd, asJSON bool, err error) {
	if r.verb == "exec" {
		cmd := exec.Command(r.rest[0], r.rest[1:]...)
		cmd.Dir = r.dir
		return cmd, false, nil
	}
	t, err := findToolchain(r.dir)
	if err != nil {
		return nil, false, err
	}
	flags, _ := r.options()
	flags = append(t.flags(), flags...)
	r.overlay = cmp.Or(r.overlay, last(flags, "overlay").value)
	file, err := r.writeOverlay(scratch, t)
	if err != nil {
		return nil, false, err
	}
	args := []string{r.verb, "-race", "-overlay=" + file}
	if r.verb == "test" {
		args = append(args, "-count=1") // a cached result would check nothing
	}
	if inherited := last(flags, "coverpkg"); r.coverpkg != nil || inherited.name != "" {
		patterns, err := r.coverable(t, *cmp.Or(r.coverpkg, &inherited.value))
		if err != nil {
			return nil, false, err
		}
		args = append(args, "-coverpkg="+patterns)
	}
	return t.run(r.dir, append(args, r.rest...)...), r.verb == "test" && last(flags, "json").on(), nil
}

// writeOverlay writes the overlay to scratch, and returns the name of its JSON.
func (r request) writeOverlay(scratch string, t toolchain) (string, error) {
	o, err := readOverlay(r.overlay, r.dir)
	if err != nil {
		return "", err
	}
	var builtToIgnore string // otherwise the environment says, which costs no compiling
	if r.compiles {
		builtToIgnore = strings.Join(r.ignore, ",")
	}
	files, err := sources(t.GOROOT, o, builtToIgnore)
	if err != nil {
		return "", fmt.Errorf("the source of %s in %s is not as expected: %w", t.GOVERSION, t.GOROOT, err)
	}
	return o.write(scratch, t.GOROOT, files)
}
