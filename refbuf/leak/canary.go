package leak

import "runtime"

// maxSpareCanaries covers the tracked objects that a busy program has open at once.
const maxSpareCanaries = 64

// A canary is collected with the one Tracker that holds it, and its runtime cleanup reports
// the leak. Canaries are reused because adding and stopping a cleanup is a third of the cost
// of tracking.
//
// Invariant: a canary is referred to by one open Tracker, whose record it watches, or by
// registry.spares, or by nothing. The registry's lock guards the watched record.
type canary struct{ watched **record }

// newCanary returns a canary that watches r. The caller holds the registry's lock.
func newCanary(r *record) (c *canary) {
	if last := len(registry.spares) - 1; last >= 0 {
		c, registry.spares[last] = registry.spares[last], nil
		registry.spares = registry.spares[:last]
	} else {
		c = &canary{new(*record)}
		runtime.AddCleanup(c, collected, c.watched)
	}
	*c.watched = r
	return c
}

// retire ends c's watch. The caller holds the registry's lock.
func (c *canary) retire() {
	if *c.watched = nil; len(registry.spares) < maxSpareCanaries {
		registry.spares = append(registry.spares, c)
	}
}

// collected runs on the runtime's cleanup goroutine.
func collected(watched **record) {
	registry.Lock()
	r := *watched
	leaked := r != nil && r.serial == 0 && r.take()
	registry.Unlock()
	if leaked {
		abandoned(r)
	}
}
