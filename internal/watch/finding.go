package watch

import (
	"reflect"
	"slices"
	"strings"
	"sync"
	"syscall"
)

// IgnoreVariable names the environment variable that lists the types to leave out.
const IgnoreVariable = "FASTLOCAL_POOL_IGNORE"

var ignored, _ = syscall.Getenv(IgnoreVariable)

// poolcheck is nil except under cmd/poolcheck, which gives sync.Pool this method. A poolcheck
// that has it also understands the locks in the result of [Owned].
var poolcheck, _ = any((*sync.Pool)(nil)).(interface{ PoolcheckIgnored(t any) bool })

// Ignored reports whether t is nil, or is to be left out.
//
//go:norace
func Ignored(t reflect.Type) bool {
	if t != nil && poolcheck != nil {
		return poolcheck.PoolcheckIgnored(t)
	}
	return t == nil || len(listed(t)) > 0
}

// Canonical spells a list of types in one way: without stars, and with a comma around each word.
// So a list has a type if its canonical form contains the type's.
func Canonical(list string) string {
	words := strings.Fields(strings.ReplaceAll(strings.ReplaceAll(list, "*", ""), ",", " "))
	return strings.ReplaceAll(","+strings.Join(words, ",")+",", "]byte,", "]uint8,")
}

// listed returns the canonical names by which t is to be left out. One may have its package's whole path.
//
//go:norace
func listed(t reflect.Type) (names []string) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if ignored != "" {
		names = []string{Canonical(t.String()), Canonical(t.PkgPath() + "." + t.Name())}
	}
	return slices.DeleteFunc(names, func(name string) bool { return !strings.Contains(Canonical(ignored), name) })
}

// What was done to an object that had been given back.
const (
	Read    = "read"
	Written = "written to"
	Twice   = "twice"
)

// A Finding is one misuse of a pooled object.
type Finding struct {
	Type, Fault string
	Call        string // that gave it back: Put, Recycle or Release
	Use, Put    string // stacks, of whole lines; that of a write may be unknown
}

func (f Finding) Error() string {
	what, use, put := f.Fault+" after its "+f.Call, f.Fault, f.Call
	remedy := "Finish with it before the " + f.Call + ", or copy what must outlive that."
	if f.Fault == Twice {
		what, use, put = strings.NewReplacer("Put", "put", "Recycle", "recycled").Replace(f.Call)+" twice", "second "+f.Call, "first "+f.Call
		remedy = "Give it one owner, who calls " + f.Call + " once and then forgets it."
	}
	text := f.Type + " was " + what + "\n"
	if f.Use != "" {
		text += "  " + use + " at:\n" + indent(f.Use)
	}
	return text + "  " + put + " at:\n" + indent(f.Put) + "  " + remedy +
		"\n  If this is by design, use poolcheck's -ignore='" + strings.TrimLeft(f.Type, "*") + "' or set " + IgnoreVariable + "."
}

func indent(lines string) string {
	return "    " + strings.ReplaceAll(strings.TrimSuffix(lines, "\n"), "\n", "\n    ") + "\n"
}
