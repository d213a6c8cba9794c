package flow

import (
	"go/constant"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// A value stands for whatever an expression yields on the current path. Expressions that are sure
// to yield the same have the same value. A pointer also stands for the cell that it points to.
type value struct {
	// What it is. These never change, and for an unknown value all are zero.
	param    int            // 1 + the index of a parameter; captured variables follow the parameters
	local    bool           // memory that this function has allocated
	global   bool           // the address of a package's variable
	stable   bool           // a variable that no other function assigns
	constant constant.Value // for nil, false
	parent   *value         // for the address of a field or element, the address of the whole
	step     step           // and which part it is
	from     *value         // the cell in which it was first seen
	original bool           // from has held it since the function was entered
	sliced   *value         // the slice or array of which it is a slice
	holds    []*value       // what a struct, closure or wrapper points to
	tuple    []*value       // the results of a call
	fn       *ssa.Function  // for a closure; holds has its variables
	frees    bool           // it is a function that releases holds[0]
	expr     expr           // for a computed value
	sizeOf   *value         // the object from whose capacity it is computed

	parts []*value // the addresses of its fields and elements that have come up on any path

	// What the path has made of it. These change only through set. Times are readings of walker.tick.
	bases     []*value // memory that it may point into, as append's result may into its argument
	truth     truth    // whether it is other than zero
	equal     *value   // a constant that it was guessed to equal
	chosenAt  int      // the number of guesses when it was last chosen among several for a variable
	shared    bool     // other code may have it
	content   *value   // what the cell held at storedAt
	storedAt  int
	forgotAt  int    // when all that it leads to was last open to change
	droppedAt int    // when the cell, with its parts, was last given other memory
	home      *value // the cell that has pointed to it since homeAt
	homeAt    int
	owned     bool // it goes into the pool with the object of which home is a part
	release   *release
	count     count
}

// An expr is an operation without side effects.
type expr struct {
	op   token.Token
	x, y *value
}

// The operators that are not tokens borrow one.
const opLen = token.RANGE

// compute returns the one value of e.
func (w *walker) compute(e expr) *value {
	v := w.computed[e]
	if v == nil {
		v = &value{expr: e, sizeOf: e.x.sizeOf}
		if v.sizeOf == nil && e.y != nil {
			v.sizeOf = e.y.sizeOf
		}
		w.computed[e] = v
	}
	return v
}

func boolean(b bool) *value {
	return &value{constant: constant.MakeBool(b), truth: truthOf(b)}
}

// value returns the value that v has on this path.
func (w *walker) value(v ssa.Value) *value {
	slot := w.slot(v)
	if *slot != nil {
		return *slot
	}
	switch v := v.(type) {
	case *ssa.Const:
		*slot = w.constant(v.Value)
	case *ssa.Function:
		*slot = &value{fn: v, truth: yes}
	case *ssa.Global:
		*slot = &value{global: true, truth: yes}
	default:
		*slot = new(value)
	}
	return *slot
}

func (w *walker) constant(c constant.Value) *value {
	if c == nil {
		return boolean(false)
	}
	text := c.ExactString()
	if w.constants[text] == nil {
		w.constants[text] = &value{constant: c, truth: truthOf(text != "0" && text != `""` && text != "false")}
	}
	return w.constants[text]
}

func (w *walker) values(list []ssa.Value) []*value {
	values := make([]*value, len(list))
	for i, v := range list {
		values[i] = w.value(v)
	}
	return values
}

func (w *walker) slot(v ssa.Value) **value {
	if w.slots[v] == nil {
		w.slots[v] = new(*value)
	}
	return w.slots[v]
}

func (w *walker) define(v ssa.Value, is *value) { set(w, w.slot(v), is) }

// whole returns the value of which v is a slice, or else v.
func (v *value) whole() *value {
	for v.sliced != nil {
		v = v.sliced
	}
	return v
}

// object returns the value of which v is a field or element, or else v.
func (v *value) object() *value {
	for v = v.whole(); v.parent != nil; {
		v = v.parent.whole()
	}
	return v
}

// root returns the value from which v was reached.
func (v *value) root() *value {
	for v = v.object(); v.from != nil; {
		v = v.from.object()
	}
	return v
}

// is reports whether the underlying type of t is a T.
func is[T types.Type](t types.Type) bool {
	_, ok := t.Underlying().(T)
	return ok
}

func hasInfo(t types.Type, info types.BasicInfo) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&info != 0
}

func scalar(t types.Type) bool { return hasInfo(t, types.IsNumeric|types.IsBoolean) }

var errorType = types.Universe.Lookup("error").Type()
