// Package flow finds memory that is used, or outlives a function, after it has gone back to a pool.
//
// It walks through a function one path at a time, as an interpreter would, but with symbols for
// values. Take this one:
//
//	func greeting(name string) []byte {
//		buf := pool.Get().(*bytes.Buffer) // 1
//		defer put(buf)                    // 2
//		if name == "" {                   // 3
//			return nil
//		}
//		buf.WriteString(name)
//		return buf.Bytes()                // 4
//	}
//
// At 1 the result of Get becomes a new [value], of which nothing is known. A type assertion changes
// nothing, so buf is that same value (instr.go). At 2 the call is noted for later.
//
// At 3 nothing says whether name is empty, so the walk makes a guess, and remembers it in case the
// question comes up again (cond.go). It follows that side to the return, undoes all that it did
// there, and follows the other (walk.go).
//
// At 4 it does not enter Bytes. That was walked before, and left a [summary]: "the result points
// into what the receiver's field buf holds" (summary.go, call.go). Package bytes cuts that field to
// length 0 to use it again, so its array goes into the pool with the Buffer (fields.go). The result
// thus has a lineage: the array, the field, buf (memory.go).
//
// Then the deferred call runs. The summary of put says "releases its argument", because put calls
// sync.Pool.Put, which is known by name (model.go). That marks buf. The return finds the mark in the
// lineage of its result, and that is a [Finding] (release.go). Buffers with a reference count get
// the same mark when the count reaches zero (counted.go).
//
// Paths are never merged, so no finding mixes the facts of two. Instead most are never walked: an
// edge is taken only a few times. That costs findings, and keeps the time linear. Likewise a call
// makes the walk forget whatever the callee might change, and a guess that might contradict an
// earlier one withdraws the marks that depend on it.
package flow
