package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// coverable returns the patterns of -coverpkg with "all" replaced by the modules in the build.
// The cover tool reads no overlay, so it cannot instrument the patched standard library.
func (r request) coverable(t toolchain, list string) (string, error) {
	patterns := strings.Split(list, ",")
	some := slices.DeleteFunc(slices.Clone(patterns), func(p string) bool { return p == "all" || p == "..." })
	for _, p := range some {
		if p == "std" || slices.ContainsFunc(patches, func(patch patch) bool { return strings.HasPrefix(patch.file, strings.TrimSuffix(p, "/...")+"/") }) {
			return "", fmt.Errorf("-coverpkg=%s cannot be measured, because poolcheck patches that code", p)
		}
	}
	if len(some) == len(patterns) {
		return list, nil
	}

	args := []string{"list", "-e", "-race", "-deps", fmt.Sprint("-test=", r.verb == "test"), "-overlay=" + r.overlay,
		"-f={{if .Module}}{{.Module.Path}}/...{{else if not (or .Standard .Error .ForTest)}}{{.ImportPath}}{{end}}"}
	flags, packages := r.options()
	for _, o := range flags {
		if o.name == "tags" || o.name == "mod" || o.name == "modfile" {
			args = append(args, o.words...)
		}
	}
	cmd := t.run(r.dir, append(args, packages...)...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("listing the packages for -coverpkg: %w", err)
	}
	some = append(some, strings.Fields(string(out))...)
	slices.Sort(some)
	return strings.Join(slices.Compact(some), ","), nil
}
