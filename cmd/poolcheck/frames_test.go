package main

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/watch"
)

func stack(frames ...string) (text string) {
	for i := 0; i < len(frames); i += 2 {
		text += frames[i] + "\n\t" + frames[i+1] + "\n"
	}
	return text
}

func TestFramesNameThePackageAndKeepTheUsersCall(t *testing.T) {
	s := summary{std: "/go/src/"}
	require.Equal(t, `/mod/web/v5@v5.0.0/a.go:1 in web.(*Context).Get
/mod/yaml.v3@v3.0.0/a.go:2 in yaml.Map[a/b.T]
main.go:5 in main.handle
`, s.shorten(stack(
		"example.com/web/v5.(*Context).Get", "/mod/web/v5@v5.0.0/a.go:1",
		"example.com/yaml%2ev3.Map[a/b.T]", "/mod/yaml.v3@v3.0.0/a.go:2",
		"example.com/web/v5.wrap", "/mod/web/v5@v5.0.0/a.go:3",
		"main.putContext", "/app/main.go:4",
		"main.handle", "/app/main.go:5",
		"main.main", "/app/main.go:6",
	), "/app"))
	require.Equal(t, "main.f", frame{function: "example.com/go-shop/v2.f", file: "testdata/shop/program/main.go"}.name())
}

func TestTheCallersOfAHelperHaveAFindingEach(t *testing.T) {
	s := summary{std: "/go/src/"}
	for i, caller := range []string{"/app/a.go:1", "/app/a.go:2", "/app/a.go:1"} {
		put := stack("main.putBuffer", "/app/pool.go:9", fmt.Sprint("main.render.func", i), caller)
		s.findings = append(s.findings, watch.Finding{Type: "T", Fault: watch.Read, Call: "Put", Use: stack("main.f", "/app/b.go:1"), Put: put})
	}
	require.Len(t, s.findingFailures("/app"), 2)
}
