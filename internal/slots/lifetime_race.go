//go:build race

package slots

// A lifetime lets a Handle learn that its scope has ended.
// Only the scope's goroutine touches it.
type lifetime struct{ over *bool }

//go:norace
func (l *lifetime) share() lifetime {
	if l.over == nil {
		l.over = new(bool)
	}
	return *l
}

//go:norace
func (l *lifetime) end() {
	if l.over != nil {
		*l.over, l.over = true, nil
	}
}

func (l lifetime) ended() bool { return *l.over }
