// Package raw gives the packages below refbuf what is not safe to export.
package raw

// Package refbuf sets these to functions, whose types cannot be named here. Their users
// assert those once.
var (
	// Claim is a func(b *refbuf.Buf) []byte. It makes all the capacity of a new buffer its
	// contents, without clearing it. That may hold another user's bytes, so only those that
	// have been overwritten may be shown, and b itself must not reach a user.
	Claim any

	// Backing is a func(b *refbuf.Buf) (block *byte, size int, budget *refbuf.Allocator). It
	// describes the memory that b keeps alive: its address, only to be compared, or nil if it
	// is wrapped; its size; and its allocator if that has a budget.
	Backing any

	// Alone is a func(b *refbuf.Buf) bool. It reports whether b has its memory to itself. If
	// so, the release of each of its views happened before.
	Alone any
)
