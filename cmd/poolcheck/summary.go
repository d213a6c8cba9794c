package main

import (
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
	types           map[string]bool
	std             string // what the standard library's file names start with

	findings []watch.Finding
	races    []string // the detector's other reports, whole
	other    string   // whatever else it wrote, such as a fatal error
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
		if name != "log" && !strings.HasPrefix(name, "race.") {
			continue
		}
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
		case "exit/0":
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

// text returns the summary, with the files below dir named relative to it.
func (s *summary) text(dir string) string {
	var b strings.Builder
	b.WriteString(s.other)
	races := make(map[[2]frame]bool)
	for _, report := range s.races {
		first, second, _ := strings.Cut(report, "\n\n")
		if key := ([2]frame{s.place(first), s.place(second)}); !races[key] {
			races[key] = true
			b.WriteString(report)
		}
	}

	type key struct {
		typ, user string
		put       frame
	}
	seen := make(map[key]bool)
	var texts []string
	for _, f := range s.findings {
		// A function that uses an object after one Put has one bug, on however many lines.
		if key := (key{f.Type, s.place(f.Use).function, s.place(f.Put)}); !seen[key] {
			seen[key] = true
			f.Use, f.Put = s.shorten(f.Use, dir), s.shorten(f.Put, dir)
			texts = append(texts, "\n"+f.Error()+"\n")
		}
	}
	slices.Sort(texts)
	b.WriteString(strings.Join(texts, ""))

	if b.Len() > 0 {
		b.WriteString("\n")
	}
	puts := plural(s.puts, "Put")
	if s.exited < s.started {
		puts = "at least " + puts // a process that is killed does not log its last count
	}
	fmt.Fprintf(&b, "poolcheck: %s in %s of %s", plural(len(texts), "finding"), puts, plural(len(s.types), "type"))
	if len(races) > 0 {
		fmt.Fprintf(&b, ", and %s", plural(len(races), "ordinary data race"))
	}
	return b.String() + "\n"
}

func plural(n int, noun string) string {
	switch n {
	case 0:
		return "no " + noun + "s"
	case 1:
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
