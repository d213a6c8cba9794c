package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fastlocal-go/fastlocal/internal/watch"
)

// A summary is what the processes of one run have logged.
type summary struct {
	started, exited int
	puts            int
	types           map[string]bool // true if code outside the standard library has put it
	ignored         []string        // the names that have matched a type, in canonical form
	std             string          // what the standard library's file names start with

	findings []watch.Finding
	races    []string // the detector's other reports, whole
	other    string   // whatever else it wrote, such as a fatal error
	lost     int      // how many more reports the processes have counted than have been read
}

// makeLogs makes a folder in scratch with an empty log. A process can write there
// after it has changed its user, but other users cannot find out the folder's name.
func makeLogs(scratch string) (string, error) {
	dir := filepath.Join(scratch, rand.Text())
	log := filepath.Join(dir, "log")
	return dir, errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(log, nil, 0o600),
		os.Chmod(log, 0o622), os.Chmod(dir, 0o733), os.Chmod(scratch, 0o711))
}

// readSummary reads the log that overlay/watch.go.txt writes in dir, and the race detector's.
func readSummary(dir string) (*summary, error) {
	s := &summary{types: make(map[string]bool)}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name := entry.Name()
		text, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		if name != "log" {
			s.addReports(string(text))
		} else if err := s.addLog(string(text)); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *summary) addLog(text string) (err error) {
	for line := range strings.Lines(text) {
		f := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		for i := 1; i < len(f) && err == nil; i++ {
			f[i], err = strconv.Unquote(f[i])
		}
		switch kind := fmt.Sprint(f[0], "/", len(f)-1); kind {
		case "start/1":
			s.started, s.std = s.started+1, f[1]
		case "exit/1":
			var n int
			n, err = strconv.Atoi(f[1])
			s.exited, s.lost = s.exited+1, s.lost+n
		case "type/2":
			s.types[f[1]] = s.types[f[1]] || s.putByUser(f[2])
		case "ignored/1":
			s.ignored = append(s.ignored, f[1])
		case "exit/0": // this and the next come from a program that an earlier poolcheck has built
			s.exited++
		case "type/1":
			s.types[f[1]] = true
		case "puts/1":
			var n int
			n, err = strconv.Atoi(f[1])
			s.puts += n
		case "twice/4":
			s.findings = append(s.findings, watch.Finding{Type: f[1], Fault: watch.Twice, Call: f[2], Use: f[3], Put: f[4]})
		default:
			err = strconv.ErrSyntax
		}
		if err != nil {
			return fmt.Errorf("the log has the damaged line %q", line)
		}
	}
	return nil
}

var (
	reportPattern = regexp.MustCompile(`(?s)={18}\nWARNING: DATA RACE\n(.*?)(?:={18}\n|$)`)
	countPattern  = regexp.MustCompile(`Found \d+ data race\(s\)\n`)
	labelPattern  = regexp.MustCompile(`\n  (\w+) of (.*)\(\)\n +poolcheck:1 .*\n`)
)

// addReports sorts the race detector's reports. Each starts with the stacks of its two accesses.
// In a use after Put one of those is the marker's, with a label above the stack of the Put.
func (s *summary) addReports(text string) {
	s.other += countPattern.ReplaceAllString(reportPattern.ReplaceAllString(text, ""), "")
	for _, report := range reportPattern.FindAllStringSubmatch(text, -1) {
		s.lost--
		parts := strings.Split(report[1], "\n\n")
		marked := slices.IndexFunc(parts, labelPattern.MatchString)
		if marked < 0 || marked > 1 || len(parts) < 2 {
			s.races = append(s.races, report[0])
			continue
		}
		heading, use, _ := strings.Cut(parts[1-marked], "\n")
		if strings.HasPrefix(use, "  sync/atomic.") {
			continue // a stale holder may look at an atomic, also one that is a plain integer
		}
		label := labelPattern.FindStringSubmatch(parts[marked])
		_, put, _ := strings.Cut(parts[marked], label[0])
		f := watch.Finding{Type: label[2], Fault: watch.Read, Call: label[1], Use: use, Put: put}
		if strings.Contains(strings.ToLower(heading), "write") {
			f.Fault = watch.Written
		}
		s.findings = append(s.findings, f)
	}
}
