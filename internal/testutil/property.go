package testutil

import (
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// Property checks prop with rapid, from a fixed seed unless -rapid.seed is given.
func Property(t *testing.T, prop func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, prop)
}
