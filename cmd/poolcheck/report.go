package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/watch"
)

// A report is what the user is told of a summary.
type report struct {
	failures []failure
	closing  string // warnings and totals
	status   int
}

// A failure is a finding, a race, or a reason why the check is incomplete.
type failure struct{ name, text string }

// fatalPattern matches the race detector's last words.
var fatalPattern = regexp.MustCompile(`ERROR: |FATAL: |CHECK failed|failed to `)

// report words s, with the files below dir named relative to it. The run has passed if its own status is 0.
func (s *summary) report(dir string, ignore []string, passed bool) (r report) {
	races, findings := s.raceFailures(), s.findingFailures(dir)
	if r.failures = slices.Concat(races, findings); len(r.failures) > 0 {
		r.status = 1
	}
	if reason := s.incomplete(); reason != "" {
		r.failures, r.status = append(r.failures, failure{"incomplete", s.other + "poolcheck: " + reason + "\n"}), 2
	} else {
		r.closing = s.other
	}
	if s.started == 0 {
		return r
	}

	for _, name := range s.unmatched(ignore) {
		r.closing += "poolcheck: warning: " + name + " is to be ignored, but no type of that name was put\n"
	}
	if passed && r.status == 0 && len(s.types) > 0 {
		own := slices.DeleteFunc(slices.Sorted(maps.Keys(s.types)), func(name string) bool { return !s.types[name] })
		r.closing += "poolcheck: watched outside the standard library: " + cmp.Or(strings.Join(own, ", "), "nothing") + "\n"
	}
	puts := plural(s.puts, "Put")
	if s.exited < s.started {
		puts = "at least " + puts // a process that is killed does not log its last count
	}
	totals := fmt.Sprintf("%s in %s of %s", plural(len(findings), "finding"), puts, plural(len(s.types), "type"))
	if s.puts == 0 && len(findings) == 0 {
		totals = "no Put was watched"
	}
	if len(races) > 0 {
		totals += ", and " + plural(len(races), "ordinary data race")
	}
	r.closing += "poolcheck: " + totals + "\n"
	return r
}

// incomplete returns the reason, if any, why a lack of findings would prove nothing.
func (s *summary) incomplete() string {
	switch {
	case fatalPattern.MatchString(s.other):
		return "the race detector failed, so the check is incomplete"
	case s.started == 0:
		return "nothing was checked: no test or program ran with its pools watched"
	case s.lost > 0:
		return "the summary lacks " + plural(s.lost, "report") + " of the race detector; was GORACE changed for a process?"
	}
	return ""
}

// unmatched returns the names to ignore that no type has had.
func (s *summary) unmatched(ignore []string) (names []string) {
	for _, name := range ignore {
		rest := watch.Canonical(name) // it may be several, with spaces between them
		for _, matched := range s.ignored {
			rest = strings.ReplaceAll(rest, matched, ",")
		}
		if rest != watch.Canonical(name) {
			name = strings.TrimSpace(strings.ReplaceAll(rest, ",", " "))
		}
		if name != "" {
			names = append(names, strings.TrimSpace(name))
		}
	}
	return names
}

// raceFailures returns a failure for each pair of lines with an ordinary race.
func (s *summary) raceFailures() (failures []failure) {
	seen := make(map[[2]frame]bool)
	for _, text := range s.races {
		first, second, _ := strings.Cut(text, "\n\n")
		if key := ([2]frame{s.place(first), s.place(second)}); !seen[key] {
			seen[key] = true
			failures = append(failures, failure{"race at " + key[0].short() + " and " + key[1].short(), text})
		}
	}
	return failures
}

// findingFailures returns a failure for each line that gives a type back too early. It shows the
// first use that was found, and names the other functions that used the memory.
func (s *summary) findingFailures(dir string) (failures []failure) {
	type key struct {
		typ string
		put frame
	}
	groups := make(map[key][]watch.Finding)
	for _, f := range s.findings {
		k, user := key{f.Type, s.giver(f.Put)}, s.user(f.Use, dir).function
		k.put.function = "" // an inlined function literal has a name for each caller
		if !slices.ContainsFunc(groups[k], func(g watch.Finding) bool { return s.user(g.Use, dir).function == user }) {
			groups[k] = append(groups[k], f)
		}
	}
	for k, group := range groups {
		f := group[0]
		f.Use, f.Put = s.shorten(f.Use, dir), s.shorten(f.Put, dir)
		var others []string
		for _, other := range group[1:] {
			others = append(others, s.user(other.Use, dir).short())
		}
		if len(others) > 0 {
			f.Use += "(also used at " + strings.Join(others, ", ") + ")\n"
		}
		failures = append(failures, failure{f.Type + " at " + k.put.short(), "\n" + f.Error() + "\n"})
	}
	slices.SortFunc(failures, func(a, b failure) int { return strings.Compare(a.text, b.text) })
	return failures
}

func (f frame) short() string { return path.Base(f.file) + ":" + f.line }

func (r report) text() (text string) {
	for _, f := range r.failures {
		text += f.text
	}
	if text != "" && r.closing != "" {
		text += "\n"
	}
	return text + r.closing
}

// writeJSON writes r as the events of go test -json, for a package whose failed tests are r's failures.
func (r report) writeJSON(w io.Writer) (err error) {
	type event struct {
		Time            time.Time
		Action, Package string
		Test, Output    string `json:",omitempty"`
	}
	emit := func(action, test, output string) {
		err = cmp.Or(err, json.NewEncoder(w).Encode(event{time.Now(), action, "poolcheck", test, output}))
	}
	output := func(test, text string) {
		for line := range strings.Lines(text) {
			emit("output", test, line)
		}
	}
	emit("start", "", "")
	result := "pass"
	for _, f := range r.failures {
		test := strings.NewReplacer(" ", "_", "/", "_").Replace(f.name) // a slash would make it a subtest
		emit("run", test, "")
		output(test, strings.TrimPrefix(f.text, "\n"))
		emit("fail", test, "")
		result = "fail"
	}
	output("", r.closing)
	emit(result, "", "")
	return err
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
