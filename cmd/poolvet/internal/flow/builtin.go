package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// builtin executes a call of a built-in function, and returns its value if that is of interest.
func (f *frame) builtin(s *state, call *ssa.CallCommon, args []set) set {
	switch call.Value.Name() {
	case "append":
		return f.appendTo(s, call, args[0], args[1])
	case "copy":
		f.use(s, args[0])
		f.use(s, args[1])
		if t := elementType(call.Args[0].Type()); f.tracked(t) {
			f.dropElements(s, args[0], false)
			f.copyValue(s, f.follow(args[0], path(element)), f.follow(args[1], path(element)), t)
		}
	case "clear", "delete":
		f.use(s, args[0])
		f.dropElements(s, args[0], true)
	case "String", "StringData", "Slice", "SliceData", "Add", "ssa:wrapnilchk":
		return args[0]
	case "recover":
		return f.zero.self // only paths that do not panic are followed
	}
	return nil
}

func (f *frame) appendTo(s *state, call *ssa.CallCommon, to, more set) set {
	f.use(s, to)
	f.use(s, more)
	result := s.present(to)
	t := elementType(call.Args[0].Type())
	if full, ok := call.Args[0].(*ssa.Slice); ok && full.Max != nil && sameValue(full.Max, full.High) {
		result = f.made(allocated, 0).self
		f.copyValue(s, f.follow(result, path(element)), f.follow(to, path(element)), t)
	}
	if !f.tracked(t) {
		if len(result) == 0 {
			return f.made(opaque, 0).self
		}
		return result
	}
	// The new elements go into an array of this function's, since the owner of the first slice
	// cannot see them.
	i := slices.IndexFunc(result, func(n *node) bool { return n.class == allocated })
	array := f.made(allocated, 0).self
	if i >= 0 {
		array = result[i].self
	}
	f.copyValue(s, f.follow(array, path(element)), f.follow(more, path(element)), t)
	return array.union(result)
}

func sameValue(a, b ssa.Value) bool {
	return a == b || b != nil && describe(a) == describe(b)
}
