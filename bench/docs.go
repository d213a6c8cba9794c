package main

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"text/template"
)

//go:embed benchmarks.md.tmpl
var page string

// writeDocs rewrites all the figures that the project publishes.
func writeDocs(rows []row, rounds int) error {
	swap, err := output("go", "run", "./swap")
	if err != nil {
		return err
	}
	bars, err := headlineBars(rows, swap)
	if err != nil {
		return err
	}
	startUp, err := output("go", "test", "-C", "..", "-run=^$", "-bench=StartUp", "./internal/rt")
	if err != nil {
		return err
	}
	found := regexp.MustCompile(`(?s)cpu: ([^\n]*).*\s(\d+) ns/op`).FindStringSubmatch(startUp)
	if found == nil {
		return fmt.Errorf("no result in %q", startUp)
	}

	var text bytes.Buffer
	err = template.Must(template.New("").Funcs(template.FuncMap{
		"table": func(section string) string { return markdown(rows, section) },
	}).Parse(page)).Execute(&text, map[string]string{
		"Machine": fmt.Sprintf("%s, %s/%s, %d cores of an %s", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), strings.TrimSpace(found[1])+generation()),
		"Rounds":  strconv.Itoa(rounds),
		"StartUp": short(must(strconv.ParseFloat(found[2], 64)) / 1000),
		"Swap":    strings.TrimSpace(swap),
	})
	if err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile("../docs/benchmarks.md", text.Bytes(), 0o644),
		os.WriteFile("../docs/headline.svg", chart(bars), 0o644),
	)
}

// generation returns the processor's family and model where Linux tells them, since the
// name that a virtual machine gives it may cover many.
func generation() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if found := regexp.MustCompile(`cpu family\s*: (\d+)\nmodel\s*: (\d+)`).FindSubmatch(info); found != nil {
		return fmt.Sprintf(" (family %s, model %s)", found[1], found[2])
	}
	return ""
}

func output(name string, args ...string) (string, error) {
	cmd := exec.Command(name, args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	return string(out), err
}
