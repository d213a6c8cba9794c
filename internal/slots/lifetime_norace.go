//go:build !race

package slots

// A lifetime is tracked only in race builds.
type lifetime struct{}

func (lifetime) share() lifetime { return lifetime{} }
func (lifetime) end()            {}
func (lifetime) ended() bool     { return false }
