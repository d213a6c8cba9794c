// Swap vendors zap, zerolog and fasthttp into a temporary folder, applies the README's
// migration command to them, checks their workloads under the race detector, with
// and without check mode, and prints the figures from before and after. Run it from the bench directory.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	libraries = []string{"zap", "zerolog", "zerolog-nested", "fasthttp"}
	vendored  = []string{"vendor/go.uber.org/zap", "vendor/github.com/rs/zerolog", "vendor/github.com/valyala"}
)

func main() {
	rounds := flag.Int("rounds", 41, "runs of each build; 0 only checks")
	flag.Parse()
	dir, err := os.MkdirTemp("", "swap")
	if err == nil {
		err = errors.Join(run(dir, *rounds), os.RemoveAll(dir))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "swap:", err)
		os.Exit(1)
	}
}

func run(dir string, rounds int) error {
	if err := build(dir, rounds > 0); err != nil {
		return err
	}
	for _, library := range libraries {
		if err := check(dir, library); err != nil {
			return err
		}
	}
	if rounds < 1 {
		fmt.Println("ok: all workloads pass under -race after the migration, also in check mode")
		return nil
	}
	fmt.Println("| Library | Goroutines | Operations a second, before | Speed after, and its quartiles | The same over 64 MiB of live heap | Allocations an operation | Peak memory |\n|---|---|---|---|---|---|---|")
	for _, library := range libraries {
		for _, kind := range []string{"short", "busy"} {
			if err := compare(dir, library, kind, rounds); err != nil {
				return err
			}
		}
	}
	return nil
}

// check runs a library's workload under the race detector, which fails it at any report.
func check(dir, library string) error {
	for _, mode := range []struct{ checking, divide string }{{"0", "-divide=40"}, {"1", "-divide=400"}} {
		for _, short := range []string{"-short=false", "-short"} {
			f, err := workload(dir, []string{"FASTLOCAL_POOL_CHECK=" + mode.checking}, "raced", mode.divide, short, library)
			if err != nil {
				return err
			}
			if f.Made == 0 {
				return fmt.Errorf("%s does not use the recycler after the migration", library)
			}
		}
	}
	return nil
}

// build leaves the program raced in dir, and if timed also the programs before and after.
func build(dir string, timed bool) error {
	root, err := filepath.Abs("..")
	if err != nil {
		return err
	}
	readme, err := os.ReadFile(filepath.Join(root, "README.md"))
	if err != nil {
		return err
	}
	migration := regexp.MustCompile(`(?m)^(go run .*/poolswap) \.$`).FindSubmatch(readme)
	if migration == nil {
		return errors.New("the README gives no migration command")
	}
	if err := os.CopyFS(dir, os.DirFS(".")); err != nil {
		return err
	}
	goMod, err := os.ReadFile("go.mod")
	if err != nil {
		return err
	}
	anchor := []string{"go", "mod", "edit"} // the copy is not inside the checkout
	for _, m := range regexp.MustCompile(`(\S+) => \.\./(\S*)`).FindAllStringSubmatch(string(goMod), -1) {
		anchor = append(anchor, "-replace="+m[1]+"="+filepath.Join(root, m[2]))
	}
	steps := [][]string{anchor, {"go", "mod", "vendor"}}
	compile := func(flags ...string) []string {
		return slices.Concat([]string{"go", "build"}, flags, []string{"./swap/workload"})
	}
	migrate := append(strings.Fields(string(migration[1])), vendored...)
	if timed {
		steps = append(steps, compile("-o", "before"), migrate, compile("-o", "after"))
	} else {
		steps = append(steps, migrate)
	}
	for _, args := range append(steps, compile("-race", "-o", "raced")) {
		fmt.Fprintln(os.Stderr, strings.Join(args, " "))
		if _, err := output(dir, nil, args...); err != nil {
			return err
		}
	}
	return nil
}

func output(dir string, env []string, args ...string) ([]byte, error) {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", strings.Join(args, " "), err)
	}
	return out, nil
}

type figures struct{ PerSecond, Allocs, Peak, Made float64 }

func workload(dir string, env []string, program string, args ...string) (f figures, err error) {
	out, err := output(dir, env, append([]string{filepath.Join(dir, program)}, args...)...)
	if err != nil {
		return f, err
	}
	err = json.Unmarshal(out, &f)
	return f, err
}

// A series holds the figures of alternating runs, from before and after the swap.
type series struct {
	perSecond, allocs, peak [2][]float64
	ratios                  []float64
}

func alternate(dir string, rounds int, args ...string) (s series, err error) {
	for round := range rounds {
		for turn := range 2 {
			i := (turn + round) % 2
			f, err := workload(dir, nil, []string{"before", "after"}[i], args...)
			if err != nil {
				return s, err
			}
			s.perSecond[i], s.allocs[i], s.peak[i] = append(s.perSecond[i], f.PerSecond), append(s.allocs[i], f.Allocs), append(s.peak[i], f.Peak/(1<<20))
		}
		s.ratios = append(s.ratios, s.perSecond[1][round]/s.perSecond[0][round])
	}
	return s, nil
}

func quartile(values []float64, q int) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*q/4]
}

func (s series) speed() string {
	ratio := fmt.Sprintf("%.2fx", quartile(s.ratios, 2))
	if quartile(s.ratios, 2) < 0.995 {
		ratio = "**" + ratio + "**"
	}
	return fmt.Sprintf("%s (%.2f to %.2f)", ratio, quartile(s.ratios, 1), quartile(s.ratios, 3))
}

func compare(dir, library, kind string, rounds int) error {
	fmt.Fprintln(os.Stderr, "measuring", library, "on", kind, "goroutines")
	short := fmt.Sprint("-short=", kind == "short")
	s, err := alternate(dir, rounds, "-divide=2", short, library)
	if err != nil {
		return err
	}
	overHeap, err := alternate(dir, rounds/2|1, "-divide=2", "-heap=64", short, library)
	if err != nil {
		return err
	}
	fmt.Printf("| %s | %s | %.0f | %s | %s | %.2f to %.2f | %.1f to %.1f MiB |\n", library, kind, quartile(s.perSecond[0], 2), s.speed(), overHeap.speed(),
		quartile(s.allocs[0], 2), quartile(s.allocs[1], 2), quartile(s.peak[0], 2), quartile(s.peak[1], 2))
	return nil
}
