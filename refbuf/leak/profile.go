package leak

import (
	"reflect"
	"runtime"
	"runtime/pprof"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/aside"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

var profile = pprof.NewProfile("fastlocal.buffers")

// addToProfile is profile.Add, as if its caller had called that.
//
// The profile's lock would order all its callers for the race detector. So race builds add
// r on a helper goroutine, and then put the caller's stack in place of the helper's.
func addToProfile(r *record, skip int) {
	if !quiet.Hidden {
		profile.Add(r, skip+1)
		return
	}
	stack := make([]uintptr, 32)
	stack = stack[:runtime.Callers(skip+1, stack)]
	aside.Do(func() {
		profile.Add(r, 0)
		mu, stacks := profileField[sync.Mutex]("mu"), profileField[map[any][]uintptr]("m")
		if mu != nil && stacks != nil && len(stack) > 0 {
			mu.Lock()
			defer mu.Unlock()
			(*stacks)[r] = stack
		}
	})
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
