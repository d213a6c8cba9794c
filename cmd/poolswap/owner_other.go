//go:build !unix

package main

import (
	"io/fs"
	"os"
)

// copyOwner does nothing here: a new file gets its access rights from its directory.
func copyOwner(*os.File, fs.FileInfo) error { return nil }
