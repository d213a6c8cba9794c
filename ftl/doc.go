// Package ftl provides goroutine-local variables.
//
// A [Local] has a separate value in each goroutine. It works on any goroutine,
// with no set-up, and a read costs little more than finding the goroutine's id.
//
// Values are released when their goroutine ends: at once if package fthread
// started it, and otherwise by package cleaner within three garbage collections.
// A scope (see fthread.Run and [Snapshot.Run]) gives a stretch of one goroutine
// fresh values of its own, such as one request on a keep-alive connection. Give a
// request's variables NeedsScope, so that a server that lacks its scope fails at once.
//
// # Which goroutine runs the code
//
// A plain go statement inherits nothing. Neither do the functions given to
// [iter.Pull], [time.AfterFunc] or [context.AfterFunc], which run on other
// goroutines; wrap them with fthread.WrapOnce, or use [Capture] and [NewContext].
// The body of a range-over-func loop does run on the loop's goroutine.
//
// The runtime lends the same goroutine to successive C threads that call into
// Go, and likewise to successive finalizers and runtime cleanups. That goroutine
// never ends, so what one of them leaves set, the next may see. Run such code in
// fthread.RunDetached.
//
// # When not to use it
//
// Where a [context.Context] is at hand, prefer it: it is explicit, and it
// follows the work through channels and worker pools.
package ftl
