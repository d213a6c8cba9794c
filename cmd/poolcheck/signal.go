package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"
)

// A terminal sends Ctrl-C to the whole process group, and kill sends a signal to poolcheck alone.
// Only the second must be passed on, and Go does not tell them apart. So a copy of poolcheck,
// the witness, sits in the group and prints a byte for each signal that it gets.
const (
	witnessVariable = "POOLCHECK_WITNESS"
	witnessDelay    = 500 * time.Millisecond // how long it may take to do so
)

// notify returns the signals that would end the process. One that is
// ignored, as under nohup, stays so, and is then ignored in children too.
func notify() chan os.Signal {
	signals := make(chan os.Signal, 8)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGHUP} {
		if !signal.Ignored(s) {
			signal.Notify(signals, s)
		}
	}
	return signals
}

// witness prints a byte when it is ready, and one for each signal, until its input ends.
func witness() {
	signals := notify()
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // an error ends it too
		os.Exit(0)
	}()
	for {
		fmt.Print(".")
		<-signals
	}
}

// startWitness returns a channel that gets a value for each signal to the process group.
func startWitness() (seen <-chan struct{}, stop func(), err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	cmd := exec.Command(self)
	cmd.Env = append(cmd.Environ(), witnessVariable+"=1")
	in, err := cmd.StdinPipe()
	if err != nil {
		return nil, nil, err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, nil, err
	}
	stop = func() { _, _ = in.Close(), cmd.Wait() } // it has nothing more to tell
	var b [1]byte
	if _, err := out.Read(b[:]); err != nil {
		stop()
		return nil, nil, err
	}
	signals := make(chan struct{}, 8)
	go func() {
		for _, err := out.Read(b[:]); err == nil; _, err = out.Read(b[:]) {
			signals <- struct{}{}
		}
	}()
	return signals, stop, nil
}

// wait runs cmd in poolcheck's place, and returns its status as a shell would.
func wait(cmd *exec.Cmd) (status int, err error) {
	seen, stop, err := startWitness()
	if err != nil {
		return 0, fmt.Errorf("starting a copy of itself: %w", err)
	}
	defer stop()
	signals := notify()
	defer signal.Stop(signals)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case s := <-signals:
			select {
			case <-seen:
			case <-time.After(witnessDelay):
				_ = cmd.Process.Signal(s) // it may have ended
			}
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
