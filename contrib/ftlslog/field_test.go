package ftlslog_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func ExampleAttrs() {
	var requestID, user ftl.Local[string]
	fields := []ftlslog.Field{ftlslog.Attr("request", &requestID), ftlslog.Attr("user", &user)}

	requestID.With("r-1", func() {
		for attr := range ftlslog.Attrs(context.Background(), fields...) {
			fmt.Println(attr)
		}
	})
	// Output: request=r-1
}

func TestAttrs(t *testing.T) {
	attrs := ftlslog.Attrs(nil, ftlslog.Attr("a", &id), ftlslog.ContextAttr("b", &id)) //nolint:staticcheck // a logrus entry's context may be nil
	require.Empty(t, slices.Collect(attrs))
	id.With("7", func() {
		require.Equal(t, "[a=7 b=7]", fmt.Sprint(slices.Collect(attrs)))
		for attr := range attrs {
			require.Equal(t, "a", attr.Key)
			break
		}
	})
	require.Contains(t, testutil.Panic(func() { _ = slices.Collect(ftlslog.Attrs(t.Context(), ftlslog.Field{})) }), "not made by Attr")
}
