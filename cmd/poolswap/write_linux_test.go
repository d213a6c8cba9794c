package main

import (
	"io/fs"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

const nobody = 65534

func TestSymbolicLinks(t *testing.T) {
	enter(t, tree{"real/a.go": onePool, "_shared/b.go": onePool, "_shared/c/c.go": onePool, "user/u.go": "package x"})
	require.NoError(t, os.Symlink("real", "link"))
	require.NoError(t, os.Symlink("../_shared/b.go", "user/b.go"))
	require.NoError(t, os.Symlink("_shared/c/c.go", "c.go"))
	stdout, stderr := swap(t, false, "link", "real", "user", "c.go")
	require.Regexp(t, "^link/a.go\n.*/_shared/c/c.go\n$", stdout)
	require.Contains(t, stderr, "user/b.go:5:7: left: it is in a file behind a symbolic link")
	require.Contains(t, read(t, "real/a.go"), "recycler.Pool")
}

func TestOwnerAndModeStay(t *testing.T) {
	enter(t, tree{"a.go": onePool})
	require.NoError(t, os.Chmod("a.go", 0o750))
	owner := os.Geteuid()
	if owner == 0 {
		owner = nobody
		require.NoError(t, os.Chown("a.go", owner, owner))
	}
	stdout, _ := swap(t, false, ".")
	require.Equal(t, "a.go\n", stdout)
	info, err := os.Stat("a.go")
	require.NoError(t, err)
	require.Equal(t, fs.FileMode(0o750), info.Mode())
	require.EqualValues(t, owner, info.Sys().(*syscall.Stat_t).Uid)
}

func TestAFailedWriteLeavesTheTreeAsItWas(t *testing.T) {
	files := tree{"a/a.go": "old", "b/b.go": "old"}
	enter(t, files)
	first := change{"a/a.go", []byte("old"), []byte("new")}

	// Only the rename fails, since a file cannot replace a directory.
	require.Error(t, apply([]change{first, {path: "b"}}))
	require.Equal(t, files, readTree(t))

	require.NoError(t, os.Chmod("b", 0o555))
	defer func() { require.NoError(t, os.Chmod("b", 0o755)) }()
	if os.Geteuid() == 0 { // who may write anywhere
		for _, name := range []string{".", "a", "a/a.go"} {
			require.NoError(t, os.Chown(name, nobody, -1))
		}
		require.NoError(t, syscall.Seteuid(nobody))
		defer func() { require.NoError(t, syscall.Seteuid(0)) }()
	}
	err := apply([]change{first, {path: "b/b.go"}})
	require.ErrorIs(t, err, fs.ErrPermission)
	require.ErrorContains(t, err, "b/b.go")
	require.Equal(t, files, readTree(t))
}
