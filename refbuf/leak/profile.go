package leak

import (
	"reflect"
	"runtime"
	"runtime/pprof"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

var profile = pprof.NewProfile("fastlocal.buffers")

// The profile's lock would order all its callers for the race detector. So race builds add
// a record on a helper goroutine, and then put the user's stack in place of the helper's.

// stackForProfile returns what profile.Add would record in its place, or nil in other builds.
func stackForProfile(skip int) []uintptr {
	if !quiet.Hidden {
		return nil
	}
	stack := make([]uintptr, 32)
	return stack[:runtime.Callers(skip+1, stack)]
}

func addWithStack(r *record, stack []uintptr) {
	profile.Add(r, 0)
	mu, stacks := profileField[sync.Mutex]("mu"), profileField[map[any][]uintptr]("m")
	if mu != nil && stacks != nil && len(stack) > 0 {
		mu.Lock()
		defer mu.Unlock()
		(*stacks)[r] = stack
	}
}

// profileField returns a private field of the profile, or nil if this release of Go has
// none of that name and type. TestLiveBuffersAreAProfile notices that under -race.
func profileField[T any](name string) *T {
	f := reflect.ValueOf(profile).Elem().FieldByName(name)
	if !f.IsValid() || f.Type() != reflect.TypeFor[T]() {
		return nil
	}
	return (*T)(f.Addr().UnsafePointer())
}
