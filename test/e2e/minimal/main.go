// Minimal imports ftl alone, and prints which path is in use. Its hot calls are also
// what the test of inlining looks at.
package main

import "github.com/fastlocal-go/fastlocal/ftl"

var l ftl.Local[int]

func main() {
	l.Set(1)
	m := ftl.Current()
	l.SetIn(m, l.Get()+1)
	println("fast:", ftl.FastPath(), "value:", l.GetIn(m))
}
