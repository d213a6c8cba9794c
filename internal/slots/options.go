package slots

import (
	"reflect"
	"strconv"

	"github.com/fastlocal-go/fastlocal/internal/labels"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// Options say what happens to a variable's values. Each is optional.
type Options[T any] struct {
	Name       string
	Release    func(T)   // called for an owned value that is dropped
	Inherit    bool      // values go to heirs
	Clone      func(T) T // with Inherit, makes a value for the heir to own
	Lasting    bool      // a user's variable whose values are in the lasting table
	NeedsScope bool      // outside a scope, only With may store a value
	Label      bool      // the value is the goroutine's pprof label, under Name

	// Hidden marks what an adapter keeps for itself, which Len, List and RemoveAll pass
	// over. Such a variable has no Release, and is bound while its package is initialised.
	Hidden bool
}

func (o *Options[T]) flags() Key {
	flag := func(on bool, k Key) Key {
		if on {
			return k
		}
		return 0
	}
	return flag(o.Release != nil, keyReleases) | flag(o.Inherit, keyInherits) |
		flag(o.Inherit && o.Clone != nil, keyClones) | flag(o.Lasting, keyLasting) |
		flag(o.NeedsScope, keyNeedsScope) | flag(o.Label, keyLabel) | flag(o.Hidden, keyHidden)
}

// contradiction returns what is wrong with o, if anything is.
func (o *Options[T]) contradiction() string {
	switch {
	case o.Lasting && (o.Inherit || o.Clone != nil):
		return "has Lasting, which keeps a value to its goroutine, and Inherit or Clone, which pass it on"
	case o.Lasting && o.NeedsScope:
		return "has Lasting, which makes a value outlive its scope, and NeedsScope, which ends it with its scope"
	case o.Label && o.Name == "":
		return "has Label, and no Name to be the label's key"
	}
	return ""
}

// hooks are a variable's Options with the type erased. They hang off the slot
// and do not lead back to the Var, so that a value does not keep its variable
// alive, and can still be released when the variable is gone.
type hooks struct {
	typed
	name     string
	isString bool // the variable's type is string

	// label is the text of one value that is a label and no string. Such a slot has hooks of its own.
	label string
}

type typed interface {
	release(Slot)
	clone(Slot) Slot // for a borrowed slot, returns one that owns a clone
	rebox(Slot) Slot // for a slot that sharesBox, returns one with a box of its own
	typeOf(Slot) reflect.Type
	declared() reflect.Type
}

// newHooks returns the hooks for o. It panics if o contradicts itself.
func newHooks[T any](o Options[T]) *hooks {
	_, isString := any((*T)(nil)).(*string)
	h := quiet.New(hooks{typed: quiet.New(callbacks[T]{o.Release, o.Clone}), name: o.Name, isString: isString})
	if wrong := o.contradiction(); wrong != "" {
		panic("ftl: " + h.String() + " " + wrong)
	}
	if o.Label {
		quiet.Store(&h.name, labels.Reserve(o.Name))
	}
	return h
}

// String names the variable in a message.
func (h *hooks) String() string {
	if h.name != "" {
		return "the Local " + strconv.Quote(h.name)
	}
	return "a Local[" + h.declared().String() + "]"
}

type callbacks[T any] struct {
	onRelease func(T)
	onClone   func(T) T
}

func (c *callbacks[T]) release(s Slot) { c.onRelease(*Value[T](&s, s.key)) }

func (c *callbacks[T]) clone(s Slot) Slot {
	v := c.onClone(*Value[T](&s, s.key))
	*writable[T](&s, s.key|keyOwned) = v
	return s
}

func (*callbacks[T]) rebox(s Slot) Slot {
	shared := (*T)(s.ptr)
	*writable[T](&s, s.key) = *shared
	return s
}

func (c *callbacks[T]) typeOf(s Slot) reflect.Type {
	t := c.declared()
	if t.Kind() == reflect.Interface {
		if v := any(*Value[T](&s, s.key)); v != nil {
			return reflect.TypeOf(v)
		}
	}
	return t
}

func (*callbacks[T]) declared() reflect.Type { return reflect.TypeFor[T]() }
