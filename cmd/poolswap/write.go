package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// A change is a file's contents before and after.
type change struct {
	path     string
	old, new []byte
}

// apply makes all the changes or none. It writes every new file beside the old one
// before it renames any, so a full disk or an unwritable directory is met in time.
func apply(changes []change) (err error) {
	var staged []string
	renamed := 0
	defer func() {
		for _, temp := range staged[renamed:] {
			err = errors.Join(err, os.Remove(temp))
		}
	}()
	for _, c := range changes {
		temp, err := stage(c.path, c.new)
		if err != nil {
			return fmt.Errorf("cannot change %s, so nothing was changed: %w", c.path, err)
		}
		staged = append(staged, temp)
	}
	for ; renamed < len(changes); renamed++ {
		if err := os.Rename(staged[renamed], changes[renamed].path); err != nil {
			for _, c := range changes[:renamed] {
				err = errors.Join(err, apply([]change{{c.path, c.new, c.old}}))
			}
			return err
		}
	}
	return nil
}

// stage writes contents to a new file with the directory, owner and mode of path.
func stage(path string, contents []byte) (name string, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	temp, err := os.CreateTemp(filepath.Dir(path), ".poolswap")
	if err != nil {
		return "", err
	}
	_, err = temp.Write(contents)
	if err = errors.Join(err, copyOwner(temp, info), temp.Chmod(info.Mode()), temp.Close()); err != nil {
		return "", errors.Join(err, os.Remove(temp.Name()))
	}
	return temp.Name(), nil
}
