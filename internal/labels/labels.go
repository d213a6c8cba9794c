// Package labels changes some of a goroutine's pprof labels, and leaves the rest.
//
// Package pprof can only replace them all, by those of a context. So this package presents the
// goroutine's own set as a context's, and lets pprof read it and make the next.
package labels

import (
	"context"
	"runtime/pprof"
	"slices"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

var (
	// reserved has the keys that Show manages, in a slice that is only appended to. A label is
	// ours only if its key has the address of one of these, and not merely the same text.
	reserved quiet.Pointer[[]string]
	mu       quiet.Mutex // for the writers of reserved
)

// Reserve returns the key to give to Show for a label of the given name, which is not empty.
func Reserve(name string) (key string) {
	if !readable() {
		return name
	}
	mu.Lock()
	defer mu.Unlock()
	var keys []string
	if p := reserved.Load(); p != nil {
		keys = *p
	}
	if i := slices.Index(keys, name); i >= 0 {
		return keys[i]
	}
	text := make([]byte, len(name))
	quiet.Copy(text, []byte(name))
	key = unsafe.String(&text[0], len(text))
	reserved.Store(quiet.New(quiet.Append(keys, key)))
	return key
}

// Reserved reports whether Show has anything to do.
func Reserved() bool { return reserved.Load() != nil }

func ours(key string) bool {
	return slices.ContainsFunc(*reserved.Load(), func(k string) bool {
		return unsafe.StringData(k) == unsafe.StringData(key)
	})
}

// Show replaces those of the caller's labels that have reserved keys by pairs, in which
// keys and values alternate. It requires Reserved.
func Show(pairs []string) {
	if set := rt.Labels(); set != nil {
		replace(set, pairs)
	} else if len(pairs) > 0 {
		add(context.Background(), pairs...)
	}
}

// Hide is Show of no pairs.
func Hide() {
	set := rt.Labels()
	if set == nil {
		return
	}
	onlyOurs := true
	pprof.ForLabels(holder{set}, func(key, _ string) bool {
		onlyOurs = ours(key)
		return onlyOurs
	})
	if onlyOurs {
		rt.ClearLabels()
	} else {
		replace(set, nil)
	}
}

func replace(set unsafe.Pointer, pairs []string) {
	others, found, stale := make([]string, 0, 8), 0, false
	pprof.ForLabels(holder{set}, func(key, value string) bool {
		switch {
		case !ours(key):
			others = append(others, key, value)
		case has(pairs, key, value):
			found += 2
		default:
			stale = true
		}
		return true
	})
	switch {
	case found == len(pairs) && !stale:
	case len(pairs)+len(others) == 0:
		rt.ClearLabels()
	default:
		add(context.Background(), append(others, pairs...)...)
	}
}

// add gives the caller the labels of ctx, and pairs.
func add(ctx context.Context, pairs ...string) {
	pprof.SetGoroutineLabels(pprof.WithLabels(ctx, pprof.Labels(pairs...)))
}

func has(pairs []string, key, value string) bool {
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i] == key && pairs[i+1] == value {
			return true
		}
	}
	return false
}

// Add gives the caller one more label. If its others cannot be read, they are dropped.
func Add(key, value string) {
	ctx := context.Background()
	if readable() {
		ctx = holder{rt.Labels()}
	}
	add(ctx, key, value)
}
