// Poolswap changes sync.Pool to recycler.Pool in the Go files under the given
// directories, and mends their imports. It prints the files that it changes, and does
// not descend into vendor, testdata or hidden directories.
//
// Usage:
//
//	poolswap DIR...
package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

func main() {
	if len(os.Args) < 2 || strings.HasPrefix(os.Args[1], "-") {
		fmt.Fprintln(os.Stderr, "usage: poolswap DIR...\nChanges sync.Pool to recycler.Pool in the Go files under each DIR.")
		os.Exit(2)
	}
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "poolswap:", err)
		os.Exit(1)
	}
}

// run parses every file before it writes any, so that a syntax error changes nothing.
func run(roots []string) error {
	changed := make(map[string][]byte)
	for _, root := range roots {
		root = filepath.Clean(strings.TrimSuffix(root, "..."))
		err := filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return err
			case d.IsDir() && path != root && (d.Name() == "vendor" || d.Name() == "testdata" || d.Name()[0] == '.'):
				return fs.SkipDir
			case !d.Type().IsRegular() || filepath.Ext(path) != ".go":
				return nil
			}
			source, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			result, err := rewrite(path, source)
			if result != nil {
				changed[path] = result
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	for _, path := range slices.Sorted(maps.Keys(changed)) {
		if err := replace(path, changed[path]); err != nil {
			return err
		}
		fmt.Println(path)
	}
	return nil
}

// replace changes a file's contents in one step, so that a full disk loses nothing.
func replace(path string, contents []byte) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(path), ".poolswap")
	if err != nil {
		return err
	}
	_, err = temp.Write(contents)
	if err = errors.Join(err, temp.Chmod(info.Mode()), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	return nil
}
