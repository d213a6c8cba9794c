//go:build !race

package quarantine

func (*Seal) mark([][]byte) {}
