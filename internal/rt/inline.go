package rt

// The functions here call f, and exist to get it inlined.
//
// The compiler prices any real call at 57 of the 80 points that a function may cost and
// still be inlined, which leaves no room for a fast path beside the call to getg or to a
// slow path. A function literal costs its parent a flat fee, and is itself inlined
// generously where it is called once. So a body that is wrapped in one of these is compiled
// into its callers. Only speed depends on this; TestInlining notices when a compiler stops doing it.
//
// The compiler takes a function inside itself for recursion, and leaves the inner body as
// a closure. So there is one for each depth: Inline for an exported function, InlineInner for
// what that calls, and InlineLeaf for what both may call.

// Inline returns f().
func Inline[T any](f func() T) T { return f() }

// InlineDo calls f.
func InlineDo(f func()) { f() }

// InlineInner returns f().
func InlineInner[T any](f func() T) T { return f() }

// InlineInnerDo calls f.
func InlineInnerDo(f func()) { f() }

// InlineLeaf returns f().
func InlineLeaf[T any](f func() T) T { return f() }

// InlineLeafDo calls f.
func InlineLeafDo(f func()) { f() }
