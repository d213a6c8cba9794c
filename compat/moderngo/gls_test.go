// These tests are inside the package and need no other module, because a user's go mod tidy
// resolves their imports, and knows this package only by the original's path.

package gls

import (
	"fmt"
	"testing"

	"github.com/fastlocal-go/fastlocal/compat/gls"
)

func TestBothPackagesShareOneStorage(t *testing.T) {
	id := GoID()
	ResetGls(id, map[any]any{"a": 1})
	Set("b", 2)
	gls.Set("c", 3)
	if !IsGlsEnabled(id) || gls.Get("b") != 2 || Get("c") != 3 || len(GetGls(id)) != 3 {
		t.Errorf("the storage is %v", gls.GetGls(gls.GoID()))
	}
	DeleteGls(id)
	if IsGlsEnabled(id) || gls.IsGlsEnabled(id) {
		t.Error("the storage outlives DeleteGls")
	}
}

func Example() {
	WithEmptyGls(func() {
		Set("user", "admin")
		WithGls(func() { fmt.Println(Get("user")) })()
		WithEmptyGls(func() { fmt.Println(Get("user")) })()
	})()
	// Output:
	// admin
	// <nil>
}
