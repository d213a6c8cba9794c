package refbuf

import (
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// poison overwrites released memory at the paranoid level. It is invalid in UTF-8
// when repeated, and absurd as a length.
const poison = 0xDB

func (s *storage) quarantine() {
	if len(s.memory) > 0 {
		s.memory[0] = poison
	}
	for n := 1; n < len(s.memory); {
		n += copy(s.memory[n:], s.memory[:n])
	}
	s.disown().close()
}

// revealToDetector has heap memory stand in for direct memory, which the race detector
// does not watch, at the paranoid level. The block stays allocated, so the accounts are true.
func (s *storage) revealToDetector() {
	if rt.Race && s.direct && leak.CurrentLevel() == leak.Paranoid {
		s.memory, s.pool = make([]byte, len(s.memory)), nil
	}
}
