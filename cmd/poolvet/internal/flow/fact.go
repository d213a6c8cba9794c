package flow

import (
	"encoding/binary"
	"go/types"
)

// A summaryFact is an encoded Summary. Drivers copy the facts of all dependencies from package to
// package, and few are ever looked at, so they travel as plain bytes.
type summaryFact []byte

func (*summaryFact) AFact() {}

func (c *checker) export(obj types.Object, sum *Summary) {
	var encoder coder
	encoder.summary(sum)
	c.pass.ExportObjectFact(obj, (*summaryFact)(&encoder.data))
}

// imported returns the summary of another package's function or variable, or nil.
func (c *checker) imported(obj types.Object) *Summary {
	var fact summaryFact
	if obj == nil || !c.pass.ImportObjectFact(obj, &fact) {
		return nil
	}
	sum, decoder := new(Summary), coder{data: fact, decoding: true}
	decoder.summary(sum)
	return sum
}

// A coder writes values to data, or reads them from it. One description serves both ways.
type coder struct {
	data     []byte
	decoding bool
}

func number[T ~int | ~int32 | ~uint8](c *coder, p *T) {
	if !c.decoding {
		c.data = binary.AppendVarint(c.data, int64(*p))
		return
	}
	v, n := binary.Varint(c.data)
	*p, c.data = T(v), c.data[n:]
}

func list[T any](c *coder, p *[]T, each func(*T)) {
	n := len(*p)
	if number(c, &n); c.decoding {
		*p = make([]T, n)
	}
	for i := range *p {
		each(&(*p)[i])
	}
}

func (c *coder) flag(p *bool) {
	n := 0
	if *p {
		n = 1
	}
	if number(c, &n); c.decoding {
		*p = n == 1
	}
}

func (c *coder) ref(r *Ref) {
	number(c, &r.Kind)
	number(c, &r.Root)
	steps := []step(r.Path)
	if list(c, &steps, func(s *step) { number(c, s) }); c.decoding {
		r.Path = path(steps)
	}
}

func (c *coder) refs(p *[]Ref) { list(c, p, c.ref) }

func (c *coder) summary(sum *Summary) {
	number(c, &sum.Params)
	list(c, &sum.Counts, func(i *int) { number(c, i) })
	list(c, &sum.Outcomes, func(o *Outcome) {
		list(c, &o.When, func(w *Condition) { c.ref(&w.Ref); c.flag(&w.NonZero) })
		list(c, &o.Uses, func(u *Use) { c.ref(&u.Ref); number(c, &u.Mode) })
		c.flag(&o.Waits)
		list(c, &o.Stores, func(s *Store) { c.ref(&s.At); c.refs(&s.To) })
		list(c, &o.Effects, func(e *Effect) { number(c, &e.Op); c.ref(&e.Ref); number(c, &e.N) })
		list(c, &o.Results, c.refs)
		list(c, &o.Funcs, func(fn *Func) {
			if number(c, &fn.Root); c.decoding {
				fn.Summary = new(Summary)
			}
			c.summary(fn.Summary)
		})
	})
}
