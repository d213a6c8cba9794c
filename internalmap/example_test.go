package internalmap_test

import (
	"bytes"
	"fmt"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internalmap"
)

// An interpreter takes an index for each variable that a script declares.
func Example() {
	variables := map[string]internalmap.Index{}
	for _, name := range []string{"x", "y"} {
		variables[name] = internalmap.NewIndex()
	}
	fthread.Run(func() {
		internalmap.Set(variables["x"], 42)
		fmt.Println(internalmap.Get(variables["x"]), internalmap.IsSet(variables["y"]))
	})
	fmt.Println(internalmap.Get(variables["x"]))
	// Output:
	// 42 false
	// <nil>
}

// A worker asks what its last task left behind.
func ExampleList() {
	var scratch ftl.Local[*bytes.Buffer]
	task := func() { scratch.Set(new(bytes.Buffer)) }
	fthread.Run(func() {
		task()
		for _, e := range internalmap.List() {
			fmt.Println(e.Type, e.Borrowed)
		}
	})
	// Output: *bytes.Buffer false
}
