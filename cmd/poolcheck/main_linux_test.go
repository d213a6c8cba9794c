package main

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAnIncompleteCheckFails(t *testing.T) {
	for test, want := range map[string]string{"TheDetectorDies": "the race detector failed", "AShellTakes": "the summary lacks 2 reports"} {
		stdout, stderr := poolcheck(t, 2, nil, "test", "./child", "-run", test)
		require.Contains(t, stdout, "ok ")
		require.Contains(t, stderr, want)
	}
}

func TestATestWhoseDetectorDiesIsNotOK(t *testing.T) {
	stdout, _ := poolcheck(t, 1, []string{"GORACE=suppressions=missing.txt"}, "test", "./child", "-run=None")
	require.Contains(t, stdout, "FAIL")
	require.NotContains(t, stdout, "ok ")
}

func TestTestsThatChangeTheirUser(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("needs root")
	}
	stdout, stderr := poolcheck(t, 1, nil, "test", "./child", "-run=AnotherUser")
	require.Contains(t, stdout, "this must fail the run")
	require.Regexp(t, `was (read|written to) after its Put|the race detector failed`, stderr) // the latter if TMPDIR is private
}

func TestEachSignalArrivesOnceUnlessItIsIgnored(t *testing.T) {
	program := filepath.Join(t.TempDir(), "program")
	poolcheck(t, 0, nil, "build", "-o", program, "./program")
	cmd := command(t, nil, "exec", program, "signals")
	nohup, err := exec.LookPath("nohup")
	require.NoError(t, err)
	cmd.Path, cmd.Args = nohup, append([]string{"nohup"}, cmd.Args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	pipe, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	stdout, pid := bufio.NewReader(pipe), cmd.Process.Pid
	await := func(want string) {
		line, _ := stdout.ReadString('\n')
		require.Equal(t, want, line)
	}

	await("hello []\n")
	await("ready\n")
	require.NoError(t, syscall.Kill(-pid, syscall.SIGHUP))
	require.NoError(t, syscall.Kill(-pid, syscall.SIGINT)) // as Ctrl-C does
	await("interrupted\n")
	require.NoError(t, syscall.Kill(pid, syscall.SIGTERM))
	rest, _ := io.ReadAll(stdout)
	require.Equal(t, "1 in all\n", string(rest))
	require.NoError(t, cmd.Wait())
}
