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

var (
	typed, _ = syscall.Getenv(IgnoreVariable)
	ignored  = Canonical(typed)
)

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

// listed returns the canonical names by which t is to be left out. A name may
// have the package's whole path, and may lack the type's arguments.
//
//go:norace
func listed(t reflect.Type) (names []string) {
	if ignored == ",," {
		return nil
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	for _, name := range []string{t.String(), t.PkgPath() + "." + t.Name()} {
		if generic, _, ok := strings.Cut(name, "["); ok && t.Name() != "" {
			names = append(names, Canonical(generic))
		}
		names = append(names, Canonical(name))
	}
	return slices.DeleteFunc(names, func(name string) bool { return !strings.Contains(ignored, name) })
}
