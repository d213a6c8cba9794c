package rt

// Inline returns f().
//
// The compiler prices any real call at 57 of the 80 points that a function may
// cost and still be inlined, which leaves no room for a fast path beside the
// call to getg or to a slow path. A function literal costs its parent a flat
// fee, and is itself inlined generously where it is called once. So wrapping a
// body in Inline gets it compiled into the callers. Only speed depends on this;
// TestInlining notices when a compiler stops doing it.
//
// Calls must not nest: the compiler takes that for recursion, and leaves the inner
// body unoptimised. A function for use inside one needs a twin of its own.
func Inline[T any](f func() T) T { return f() }

// InlineDo is Inline for a body without a result.
func InlineDo(f func()) { f() }
