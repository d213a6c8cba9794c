package flow

import (
	"go/types"
	"slices"
	"strings"
)

func countedType(t types.Type) bool {
	name := typeName(t)
	return name == refbuf+".Buf" || name == refbuf+".Composite"
}

// bufferModel returns the summary of an exported function of refbuf or refio. Most follow from the
// signature: a buffer among the results comes with one reference, a byte slice is the receiver's
// memory, and refio takes over a reference to each buffer that it is given.
func bufferModel(fn *types.Func, name string) *Summary {
	sig := fn.Signature()
	var params []types.Type
	if sig.Recv() != nil {
		params = append(params, sig.Recv().Type())
		if sum := countModel(fn); sum != nil && fn.Pkg().Path() == refbuf {
			return sum
		}
	}
	for p := range sig.Params().Variables() {
		params = append(params, p.Type())
	}
	var o Outcome
	for i, t := range params {
		switch {
		case name == "refbuf.Composite.Add" && i > 0:
			o.Effects = append(o.Effects, Effect{Op: ReleaseEach, Ref: arg(i)})
		case countedType(t) && fn.Pkg().Path() == refio:
			o.Effects = append(o.Effects, Effect{Release, arg(i), 1})
		case i == 0 && sig.Recv() != nil:
			o.Uses = append(o.Uses, Use{arg(i), Read})
		default:
			o.Uses = append(o.Uses, Use{arg(i), Pass}, Use{arg(i), Keep})
		}
	}
	failure := o
	for i := range sig.Results().Len() {
		t := sig.Results().At(i).Type()
		var value, failed []Ref
		switch {
		case countedType(t):
			made := Ref{Kind: New, Root: i}
			o.Effects = append(slices.Clip(o.Effects), Effect{Op: GetCounted, Ref: made})
			value, failed = []Ref{made}, []Ref{{Kind: Zero}}
		case types.Identical(t, types.NewSlice(types.Typ[types.Byte])) && sig.Recv() != nil:
			value = []Ref{{Arg, 0, path(element)}}
		case t == errorType && o.has(GetCounted):
			value, failed = []Ref{{Kind: Zero}}, []Ref{{Kind: NonZero}}
		}
		o.Results, failure.Results = append(o.Results, value), append(failure.Results, failed)
	}
	if name == "refbuf.Wrap" {
		o.Stores = []Store{{At: Ref{New, 0, path(fieldStep(0, false))}, To: []Ref{arg(0)}}}
	}
	sum := does(o)
	if n := sig.Results().Len(); o.has(GetCounted) && sig.Results().At(n-1).Type() == errorType {
		sum.Outcomes = append(sum.Outcomes, failure)
	}
	if strings.HasPrefix(name, "refbuf/refio.Reader.") {
		return readerModel(fn, sum)
	}
	return sum
}

// What a refio.Reader holds, as far as its callers can tell. No real field has these indexes.
var (
	readerPeeked   = path(fieldStep(1<<10, true))
	readerReleased = path(fieldStep(1<<10+1, false))
)

// readerModel adds to what the signature says of a method of refio.Reader: each call ends the life
// of the slice that Peek returned, and Release may be repeated.
func readerModel(fn *types.Func, sum *Summary) *Summary {
	switch fn.Name() {
	case "Buffered":
		return sum
	case "Release":
		released := Ref{Arg, 0, readerReleased + path(deref)}
		return &Summary{Outcomes: []Outcome{
			{When: []Condition{{released, true}}},
			{
				When:    []Condition{{released, false}},
				Stores:  []Store{{Ref{Arg, 0, readerReleased}, []Ref{{Kind: NonZero}}}},
				Effects: []Effect{{Op: Put, Ref: arg(0)}},
			},
		}}
	}
	for i := range sum.Outcomes {
		o := &sum.Outcomes[i]
		o.Effects = append(slices.Clip(o.Effects), Effect{Op: Put, Ref: Ref{Arg, 0, readerPeeked + path(deref)}})
		peeked := []Ref{{Kind: Zero}}
		if fn.Name() == "Peek" {
			peeked = []Ref{newObject}
			o.Results[0], o.Effects = peeked, append(o.Effects, Effect{Op: GetPooled, Ref: newObject})
		}
		o.Stores = []Store{{Ref{Arg, 0, readerPeeked}, peeked}}
	}
	return sum
}

// countModel returns the summary of a method that deals with the count itself, or nil.
func countModel(fn *types.Func) *Summary {
	change := func(op Op, n int) *Summary {
		sum := does(Outcome{Uses: receiver, Effects: []Effect{{op, arg(0), n}}})
		sum.Outcomes[0].Results = [][]Ref{{{Kind: Last}}}
		if op == Retain {
			sum.Outcomes[0].Results = [][]Ref{{arg(0)}}
		}
		sum.Counts = []int{0}
		return sum
	}
	switch fn.Name() {
	case "Retain":
		return change(Retain, 1)
	case "RetainN":
		return change(Retain, countInArg)
	case "Release":
		return change(Release, 1)
	case "ReleaseN":
		return change(Release, countInArg)
	case "TryRetain":
		return &Summary{Outcomes: []Outcome{
			{Effects: []Effect{{Retain, arg(0), 1}}, Results: [][]Ref{{{Kind: NonZero}}}},
			{Effects: []Effect{{Op: Lose, Ref: arg(0)}}, Results: [][]Ref{{{Kind: Zero}}}},
		}}
	case "RefCount":
		return effect(Inspect, 0)
	case "String": // it is allowed after the last Release
		return does(Outcome{})
	}
	return nil
}
