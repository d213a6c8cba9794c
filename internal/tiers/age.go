package tiers

import "github.com/fastlocal-go/fastlocal/internal/aging"

// RevokeAll takes away the private caches and magazines of all pools, so that their fast
// paths fail until Get or Put hands out new ones.
func RevokeAll() {
	if Locked {
		return
	}
	aging.Each(func(p aging.Pool) {
		if p, ok := p.(interface{ revoke(bool) }); ok {
			p.revoke(false)
		}
	})
}

// revoke takes away p's private caches and magazines, and with drop all of its values too.
func (p *core[T]) revoke(drop bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	t := p.table.Load()
	t.age()
	t.age() // the lock has kept each cache inactive
	if p.endGeneration(false); drop {
		p.victim.Store(nil)
	}
}

// register is called, with p.mu held, when p gains something that must age.
func (p *core[T]) register() {
	if !p.registered {
		p.registered = true
		aging.Register(p)
	}
}

// Age leaves the shared values to the next collection, and revokes the private caches
// that have lain unused since the last call.
func (p *core[T]) Age() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.endGeneration(true)
	t := p.table.Load()
	t.age()
	if t.len() > 0 && !t.aged {
		if t.aged = true; aging.TooManyNew() {
			t.age()
		}
	}
	p.registered = t.len() > 0
	return p.registered
}
