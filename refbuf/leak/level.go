// Package leak finds reference-counted objects that are never released.
//
// A tracked object that becomes unreachable before its last release is reported,
// with the place where it was made, to slog or to a handler. Package refbuf tracks
// its buffers, and other types can call [Track]. In tests, [Check] finds leaks
// without waiting for the garbage collector.
//
// Tracked objects that are not yet released make up the pprof profile
// "fastlocal.buffers", which net/http/pprof serves beside the others. At the level
// Simple it may lack one object of each place that makes them.
package leak

import (
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync/atomic"
)

// A Level says how much the detector records.
type Level int32

const (
	// Disabled tracks nothing.
	Disabled Level = iota
	// Simple is the default. It tracks one object in 128, with where it was made.
	Simple
	// Advanced adds the recent accesses and Touch hints of those objects.
	Advanced
	// Paranoid does that for every object, and has refbuf overwrite released
	// memory with the byte 0xDB and hold it back: until 256 later releases or 16 MiB
	// have followed, or two collections. A write to it in that time is reported, and
	// under -race any use is. Each buffer then allocates.
	Paranoid
)

var levelNames = []string{"disabled", "simple", "advanced", "paranoid"}

// String returns the level's name in lower case.
func (l Level) String() string {
	if l < Disabled || l > Paranoid {
		return fmt.Sprintf("Level(%d)", l)
	}
	return levelNames[l]
}

// ParseLevel returns the level with the given name, in any case.
func ParseLevel(name string) (Level, error) {
	if i := slices.Index(levelNames, strings.ToLower(strings.TrimSpace(name))); i >= 0 {
		return Level(i), nil
	}
	return Simple, fmt.Errorf("leak: unknown level %q: want one of %s", name, strings.Join(levelNames, ", "))
}

const levelVariable = "FASTLOCAL_LEAK_LEVEL"

var level atomic.Int32

func init() {
	l := Simple
	if name := os.Getenv(levelVariable); name != "" {
		var err error
		if l, err = ParseLevel(name); err != nil {
			slog.Warn("fastlocal: ignoring " + levelVariable + ": " + err.Error())
		}
	}
	SetLevel(l)
}

// CurrentLevel returns the level in force. It starts as the environment variable
// FASTLOCAL_LEAK_LEVEL says, or as Simple.
func CurrentLevel() Level { return Level(level.Load()) }

// SetLevel sets the level for objects made from now on, and returns the previous
// one. It panics if l is none of the four.
func SetLevel(l Level) (previous Level) {
	if l < Disabled || l > Paranoid {
		panic("leak: SetLevel called with the unknown " + l.String())
	}
	return Level(level.Swap(int32(l)))
}
