package tiers

import "github.com/fastlocal-go/fastlocal/internal/aging"

// RevokeAll takes away the private caches and magazines of all pools, so that their fast
// paths fail until Get or Put hands out new ones.
func RevokeAll() {
	if Locked {
		return
	}
	aging.Each(func(p aging.Pool) {
		if p, ok := p.(interface{ revoke() }); ok {
			p.revoke()
		}
	})
}

func (p *core[T]) revoke() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.revokeCaches()
	p.endGeneration(false)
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
