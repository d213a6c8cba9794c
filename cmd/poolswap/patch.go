package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// contextLines is how many unchanged lines a patch shows around a change.
const contextLines = 3

// patch returns the change as a unified diff.
func (c change) patch() string {
	script := align(slices.Collect(strings.Lines(string(c.old))), slices.Collect(strings.Lines(string(c.new))))
	shown := make([]bool, len(script))
	for i, line := range script {
		for j := max(0, i-contextLines); line[0] != ' ' && j < min(len(script), i+contextLines+1); j++ {
			shown[j] = true
		}
	}
	var out, hunk strings.Builder
	fmt.Fprintf(&out, "--- %s\n+++ %[1]s\n", filepath.ToSlash(c.path))
	var oldLine, newLine, oldStart, newStart int
	for i, line := range script {
		if line[0] != '+' {
			oldLine++
		}
		if line[0] != '-' {
			newLine++
		}
		if !shown[i] {
			oldStart, newStart = oldLine, newLine
			continue
		}
		hunk.WriteString(line)
		if !strings.HasSuffix(line, "\n") {
			hunk.WriteString("\n\\ No newline at end of file\n")
		}
		if i+1 == len(script) || !shown[i+1] {
			fmt.Fprintf(&out, "@@ -%d,%d +%d,%d @@\n%s", oldStart+1, oldLine-oldStart, newStart+1, newLine-newStart, &hunk)
			hunk.Reset()
		}
	}
	return out.String()
}

// align returns the lines of a and b, each after a space, a minus or a plus.
func align(a, b []string) (script []string) {
	add := func(mark string, lines []string) {
		for _, line := range lines {
			script = append(script, mark+line)
		}
	}
	for len(a)+len(b) > 0 {
		i, j := nearestMatch(a, b)
		add("-", a[:i])
		add("+", b[:j])
		if a, b = a[i:], b[j:]; len(a) > 0 {
			add(" ", a[:1])
			a, b = a[1:], b[1:]
		}
	}
	return script
}

// nearestMatch returns the equal lines with the least i+j, or else the ends. Looking
// no further is enough, because poolswap's changes are small.
func nearestMatch(a, b []string) (i, j int) {
	for sum := range len(a) + len(b) {
		for i := max(0, sum-len(b)+1); i <= min(sum, len(a)-1); i++ {
			if a[i] == b[sum-i] {
				return i, sum - i
			}
		}
	}
	return len(a), len(b)
}
