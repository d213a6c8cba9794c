//go:build !race

package quarantine

func (*Record) mark() {}
