package drain

import "github.com/fastlocal-go/fastlocal/internal/rt"

const (
	// worthwhile is the smallest batch that repays a wait. After a smaller one the
	// next restTurns chances to wait are passed up, so little is lost where no other
	// core is emitting.
	worthwhile = 8
	restTurns  = 256
)

// A pacer lets a batch build up while producers emit without pause.
//
// A drainer that keeps up with a producer on another core takes the counter's and the
// queue's cache lines from it for every value, which makes both several times slower. So
// it waits a moment first. The wait is bounded, and for nobody in particular. Only the
// drainer touches the pacer.
type pacer struct {
	rest     int
	lingered bool
}

// linger is called when more values have arrived since the last batch began.
func (p *pacer) linger() {
	if p.rest > 0 {
		p.rest--
		return
	}
	rt.Pause()
	p.lingered = true
}

// crowded notes a batch of n values, and reports whether waiting for it paid.
func (p *pacer) crowded(n int64) bool {
	if !p.lingered {
		return false
	}
	p.lingered = false
	if n < worthwhile {
		p.rest = restTurns
	}
	return n >= worthwhile
}
