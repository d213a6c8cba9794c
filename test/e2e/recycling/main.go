// Recycling has the hot calls of the pools with private caches, for the test of inlining.
package main

import (
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
)

type node struct{ handle *recycler.Handle[*node] }

var (
	nodes   = recycler.Recycler[*node]{New: newNode}
	numbers recycler.Typed[int]
)

func newNode(h *recycler.Handle[*node]) *node { return &node{h} }

func main() {
	nodes.Get().handle.Recycle()
	m := ftl.Current()
	numbers.PutIn(m, numbers.GetIn(m))
}
