package flow

import "slices"

// A Summary says what a function does with its arguments. The receiver is the first of those, and
// the function value, with the variables that it has captured, the last. A nil Summary is unknown code.
type Summary struct {
	Params   int // the index of the function value
	Outcomes []Outcome
	// Counts lists the arguments in which it changes a reference count or a flag of their own.
	Counts []int
}

// An Outcome is one of the ways in which a call can end.
type Outcome struct {
	When    []Condition
	Uses    []Use
	Waits   bool // for another goroutine
	Stores  []Store
	Effects []Effect
	Results [][]Ref // the possible values of each result
	Funcs   []Func
}

// A Ref names memory as it was when the function was called.
type Ref struct {
	Kind RefKind
	Root int // the index of the argument, or of the new object
	Path path
}

// A RefKind says where a Ref starts.
type RefKind uint8

// The kinds of Ref.
const (
	Arg     RefKind = iota
	New             // an object that the call makes
	Shared          // a global variable, or something in one
	Zero            // nil or false
	NonZero         // true, or some error
	Unknown
	Last   // whether the receiver has lost its last reference
	Answer // the result of the function in a Lend; Root is its index
)

// A Condition says that an outcome needs a value to be, or not to be, nil or false.
type Condition struct {
	Ref     Ref
	NonZero bool
}

// A Use is a use of an argument's memory.
type Use struct {
	Ref  Ref
	Mode Mode
}

// A Mode is a kind of Use.
type Mode uint8

// The kinds of Use.
const (
	Read Mode = iota // it is read or written
	Pass             // unknown code may read or write all that it holds
	Keep             // unknown code may release what it holds
	modes
)

// A Store is an assignment that outlasts the call.
type Store struct {
	At Ref
	To []Ref
}

// An Effect is something that happens to an object.
type Effect struct {
	Op  Op
	Ref Ref
	N   int // for Retain and Release, the references; for Lend, the index of the argument
}

// An Op is a kind of Effect.
type Op uint8

// The kinds of Effect.
const (
	GetPooled  Op = iota
	GetCounted    // with one reference
	Retain
	Release
	ReleaseEach // of the elements of a variadic argument
	Put
	PutIfLast // Put, if a count of the object's own says so
	Recycle   // Put of the struct that holds this handle
	Inspect   // its count is looked at, so what follows may be guarded by that
	Lose      // its count changes by an unknown amount
	Send
	Spawn // a goroutine uses it, or if it is a function, runs it
	Lend  // this function is called with a pooled object, which is put afterwards
)

// countInArg is the value of Effect.N if the last argument has the number of references.
const countInArg = -1

// A Func is a function value that the call makes.
type Func struct {
	Root    int
	Summary *Summary
}

func (o Outcome) has(ops ...Op) bool {
	return slices.ContainsFunc(o.Effects, func(e Effect) bool { return slices.Contains(ops, e.Op) })
}

// clears reports whether the outcome overwrites the field that pointed to r.
func (o Outcome) clears(r Ref) bool {
	return slices.ContainsFunc(o.Stores, func(s Store) bool { return r == Ref{s.At.Kind, s.At.Root, s.At.Path + path(deref)} })
}

func (sum *Summary) eventful() bool {
	return sum != nil && slices.ContainsFunc(sum.Outcomes, func(o Outcome) bool {
		return slices.ContainsFunc(o.Effects, func(e Effect) bool { return e.Op != Inspect && e.Op != Send && e.Op != Spawn }) ||
			slices.ContainsFunc(o.Funcs, func(fn Func) bool { return fn.Summary.eventful() })
	})
}

func (sum *Summary) waits() bool {
	return sum != nil && slices.ContainsFunc(sum.Outcomes, func(o Outcome) bool { return o.Waits })
}
