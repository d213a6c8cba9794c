package slots

import "github.com/fastlocal-go/fastlocal/internal/rt"

// A covered is what a With or a Push hides: a value of a variable, or its absence.
type covered[T any] struct {
	v       *Var[T]
	binding *binding[T]
	value   T
	hooks   *hooks // those of the value's slot; nil if there was no value
	how     mode
}

// save notes what v has in m.
func (c *covered[T]) save(v *Var[T], m *Map) {
	c.v, c.binding, c.how = v, v.binding, setBorrowed
	k := c.binding.key
	if s := m.PeekTable(k).Find(k); s != nil {
		if c.value, c.hooks = *Value[T](s, k), s.hooks(); s.Owned() {
			c.how = restoreOwned
		}
	}
}

// cover stores value as borrowed.
func (c *covered[T]) cover(m *Map, value T) {
	b := c.binding
	c.v.store(m.table(b.key), value, setBorrowed)
	if b.key&keyLabel != 0 {
		b.label(m, value)
	}
}

// restore puts back what c hides. If the variable has been overwritten since, the value
// goes back under the old key, and is released as that of any dead variable.
func (c *covered[T]) restore(m *Map) {
	v, b := c.v, c.binding
	switch {
	case c.hooks == nil:
		m.PeekTable(b.key).Take(b.key)
	case v.binding != b:
		v = new(Var[T])
		v.binding = &binding[T]{v, b.key, b.hooks}
		fallthrough
	default:
		v.store(m.table(b.key), c.value, c.how)
	}
	if b.key&keyLabel != 0 {
		m.labelWith(b.key, c.hooks)
	}
}

// A push is a Push that has not been popped, or a With that began while there was one.
// Those of a scope form a list, the latest first.
type push struct {
	key     Key
	restore func(*Map) // nil for a With
	outer   *push
}

// With stores value in m as borrowed while fn runs, and then restores what m had, set or unset.
func (v *Var[T]) With(m *Map, value T, fn func()) {
	var c covered[T]
	c.save(v, m)
	var mark *push
	if m.pushes != nil {
		mark = m.push(c.binding.key, nil)
	}
	defer func() {
		if m.pushes != nil {
			m.forget(c.binding.key, mark)
		}
		c.restore(m)
	}()
	c.cover(m, value)
	fn()
	rt.RaceRelease(&m.Table) // as in Map.order, for what fn has done
}

// Push is With until pop is called, or else until the scope ends.
func (v *Var[T]) Push(m *Map, value T) (pop func()) {
	m.checkScope(v.binding.key, v.binding.hooks)
	c := new(covered[T])
	c.save(v, m)
	c.cover(m, value)
	p, h, owner := m.push(c.binding.key, c.restore), c.binding.hooks, m.owner.Load()
	return func() {
		refuse := func(why string) { panic("ftl: the pop of a Push on " + h.String() + " was called " + why) }
		if Find().owner.Load() != owner {
			refuse("on another goroutine")
		}
		switch latest := m.latest(p.key); {
		case latest == p:
			m.forget(p.key, p)
			p.restore(m)
		case latest.covers(p):
			refuse("out of order, before the end of a later Push or With")
		default:
			refuse("twice, in another scope, or after the end of a With that the Push was in")
		}
	}
}

//go:norace
func (m *Map) push(k Key, restore func(*Map)) *push {
	m.pushes = &push{k, restore, m.pushes}
	return m.pushes
}

// latest returns the latest push of k, or nil.
func (m *Map) latest(k Key) *push {
	p := m.pushes
	for p != nil && p.key != k {
		p = p.outer
	}
	return p
}

func (p *push) covers(earlier *push) bool {
	for p != nil && p != earlier {
		p = p.outer
	}
	return p != nil
}

// forget removes the pushes of k from the list, back to and including last, which may be nil.
//
//go:norace
func (m *Map) forget(k Key, last *push) {
	for link := &m.pushes; *link != nil; {
		p := *link
		if p.key != k {
			link = &p.outer
			continue
		}
		if *link, p.outer = p.outer, nil; p == last {
			return
		}
	}
}

// unwind pops what a scope has left pushed, so that the values beneath get their release.
// It runs after the callbacks, which may call a pop. No With is open then.
//
//go:norace
func (m *Map) unwind() {
	for m.pushes != nil {
		p := m.pushes
		m.pushes = p.outer
		p.restore(m)
	}
}
