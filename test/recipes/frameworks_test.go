package main

import (
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptrace"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	fiber2 "github.com/gofiber/fiber/v2"
	adaptor2 "github.com/gofiber/fiber/v2/middleware/adaptor"
	recover2 "github.com/gofiber/fiber/v2/middleware/recover"
	fiber3 "github.com/gofiber/fiber/v3"
	adaptor3 "github.com/gofiber/fiber/v3/middleware/adaptor"
	recover3 "github.com/gofiber/fiber/v3/middleware/recover"
	echo4 "github.com/labstack/echo/v4"
	middleware4 "github.com/labstack/echo/v4/middleware"
	echo5 "github.com/labstack/echo/v5"
	middleware5 "github.com/labstack/echo/v5/middleware"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/valyala/fasthttp"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/fthread"
)

// A framework serves one application, which has a recovery, an error handler, middleware that
// calls authenticate, and a route that calls respond. With scoped it is set up by the recipe,
// and otherwise in the way that looks right and opens no scope around the handlers.
type framework func(t *testing.T, l net.Listener, scoped bool) error

var frameworks = map[string]framework{
	"gin": onGin, "echo v4": onEcho4, "echo v5": onEcho5, "fiber v2": onFiber2, "fiber v3": onFiber3, "fasthttp": onFasthttp,
}

const bodyLimit = 64 // of the servers that are built on fasthttp

// tasks receives the work that outlives a request.
var tasks = make(chan func() (string, error), 1)

func authenticate(name string) {
	if name != "" {
		tenant.Set(strings.Clone(name))
	}
}

func respond(w io.Writer, path string) error {
	switch path {
	case "/error":
		return errors.New("out of stock")
	case "/panic":
		panic("out of range")
	case "/later":
		tasks <- fthread.WrapResult(func() (string, error) { return who(), nil })
	}
	_, err := io.WriteString(w, who())
	return err
}

func logError(err error) { slog.Error("error handler: " + err.Error()) }
func logPanic(value any) { slog.Error(fmt.Sprint("panic recovered: ", value)) }

// onGin has gin's own Logger as its error handler, and gin's own Recovery.
func onGin(_ *testing.T, l net.Listener, scoped bool) error {
	gin.SetMode(gin.ReleaseMode)
	router := newGin()
	router.Use(func(c *gin.Context) { authenticate(c.GetHeader("X-Tenant")) })
	router.Any("/*path", func(c *gin.Context) {
		if err := respond(c.Writer, c.Request.URL.Path); err != nil {
			_ = c.AbortWithError(http.StatusInternalServerError, err) // returns its argument
		}
	})
	if !scoped {
		return router.RunListener(l)
	}
	return serve(l, router)
}

func onEcho4(_ *testing.T, l net.Listener, scoped bool) error {
	e := echo4.New()
	e.HideBanner, e.HidePort = true, true
	e.HTTPErrorHandler = func(err error, c echo4.Context) {
		logError(err)
		e.DefaultHTTPErrorHandler(err, c)
	}
	e.Logger.SetOutput(log.Writer())
	e.Use(middleware4.Recover())
	e.Use(func(next echo4.HandlerFunc) echo4.HandlerFunc {
		return func(c echo4.Context) error {
			authenticate(c.Request().Header.Get("X-Tenant"))
			return next(c)
		}
	})
	e.Any("/*", func(c echo4.Context) error { return respond(c.Response(), c.Request().URL.Path) })
	if !scoped {
		e.Listener = l
		return e.Start("")
	}
	return serveEcho4(l, e)
}

func onEcho5(t *testing.T, l net.Listener, scoped bool) error {
	e := echo5.New()
	e.Logger = slog.Default()
	e.HTTPErrorHandler = func(c *echo5.Context, err error) {
		if recovered, ok := errors.AsType[*middleware5.PanicStackError](err); ok {
			logPanic(recovered.Err)
		} else {
			logError(err)
		}
		echo5.DefaultHTTPErrorHandler(false)(c, err)
	}
	e.Use(middleware5.Recover(), func(next echo5.HandlerFunc) echo5.HandlerFunc {
		return func(c *echo5.Context) error {
			authenticate(c.Request().Header.Get("X-Tenant"))
			return next(c)
		}
	})
	e.Any("/*", func(c *echo5.Context) error { return respond(c.Response(), c.Request().URL.Path) })
	if !scoped {
		return echo5.StartConfig{Listener: l}.Start(t.Context(), e)
	}
	return serveEcho5(t.Context(), l, e)
}

func onFiber2(_ *testing.T, l net.Listener, scoped bool) error {
	app := fiber2.New(fiber2.Config{DisableStartupMessage: true, BodyLimit: bodyLimit, ErrorHandler: func(c *fiber2.Ctx, err error) error {
		logError(err)
		return fiber2.DefaultErrorHandler(c, err)
	}})
	app.Use(recover2.New(recover2.Config{EnableStackTrace: true, StackTraceHandler: func(_ *fiber2.Ctx, value any) { logPanic(value) }}))
	if !scoped {
		app.Use(adaptor2.HTTPMiddleware(ftlhttp.Middleware))
	}
	app.Use(func(c *fiber2.Ctx) error {
		authenticate(c.Get("X-Tenant"))
		return c.Next()
	})
	app.All("/*", func(c *fiber2.Ctx) error { return respond(c, c.Path()) })
	if scoped {
		scopeRequests(app.Server()) // as serveFiber does
	}
	return app.Listener(l)
}

func onFiber3(_ *testing.T, l net.Listener, scoped bool) error {
	app := fiber3.New(fiber3.Config{BodyLimit: bodyLimit, ErrorHandler: func(c fiber3.Ctx, err error) error {
		logError(err)
		return fiber3.DefaultErrorHandler(c, err)
	}})
	app.Use(recover3.New(recover3.Config{EnableStackTrace: true, StackTraceHandler: func(_ fiber3.Ctx, value any) { logPanic(value) }}))
	if !scoped {
		app.Use(adaptor3.HTTPMiddleware(ftlhttp.Middleware))
	}
	app.Use(func(c fiber3.Ctx) error {
		authenticate(c.Get("X-Tenant"))
		return c.Next()
	})
	app.All("/*", func(c fiber3.Ctx) error { return respond(c, c.Path()) })
	if !scoped {
		return app.Listener(l)
	}
	return serveFiber(l, app)
}

// onFasthttp brings its own recovery, since fasthttp has none.
func onFasthttp(_ *testing.T, l net.Listener, scoped bool) error {
	fail := func(ctx *fasthttp.RequestCtx, err error) {
		logError(err)
		ctx.SetStatusCode(http.StatusInternalServerError)
	}
	server := &fasthttp.Server{MaxRequestBodySize: bodyLimit, ErrorHandler: fail, Handler: func(ctx *fasthttp.RequestCtx) {
		defer func() {
			if value := recover(); value != nil {
				logPanic(value)
				ctx.SetStatusCode(http.StatusInternalServerError)
			}
		}()
		authenticate(string(ctx.Request.Header.Peek("X-Tenant")))
		if err := respond(ctx, string(ctx.Path())); err != nil {
			fail(ctx, err)
		}
	}}
	if scoped {
		scopeRequests(server)
	}
	return server.Serve(l)
}

// A caller is a client that keeps one connection to a server.
type caller struct {
	t      *testing.T
	url    string
	client http.Client
}

// start serves on loopback until the test ends.
func (f framework) start(t *testing.T, scoped bool) *caller {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	c := &caller{t, "http://" + l.Addr().String(), http.Client{Transport: new(http.Transport), Timeout: time.Minute}}
	ended := make(chan error)
	go func() { ended <- f(t, l, scoped) }()
	t.Cleanup(func() {
		c.client.CloseIdleConnections()
		_ = l.Close() // echo v5 may have closed it
		if err := <-ended; err != nil {
			assert.ErrorIs(t, err, net.ErrClosed)
		}
	})
	return c
}

type answer struct {
	status int
	body   string
	reused bool // the connection had served an earlier request
}

func (c *caller) send(path, id, tenant, body string) (a answer) {
	ctx := httptrace.WithClientTrace(c.t.Context(), &httptrace.ClientTrace{GotConn: func(i httptrace.GotConnInfo) { a.reused = i.Reused }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url+path, strings.NewReader(body))
	require.NoError(c.t, err)
	request.Header.Set("X-Request-Id", id)
	request.Header.Set("X-Tenant", tenant)
	response, err := c.client.Do(request)
	require.NoError(c.t, err)
	text, err := io.ReadAll(response.Body)
	require.NoError(c.t, errors.Join(err, response.Body.Close()))
	a.status, a.body = response.StatusCode, string(text)
	return a
}

func onEachFramework(t *testing.T, scoped bool, test func(*testing.T, *caller, logs)) {
	for name, f := range frameworks {
		t.Run(name, func(t *testing.T) {
			logs := captureLogs(t)
			test(t, f.start(t, scoped), logs)
		})
	}
}

func TestAnAnonymousRequestHasNoTenant(t *testing.T) {
	onEachFramework(t, true, func(t *testing.T, c *caller, _ logs) {
		for _, path := range []string{"/", "/error", "/panic"} {
			require.Equal(t, "r-1/acme", c.send("/", "r-1", "acme", "").body)
			c.send(path, "r-2", "acme", "")
			require.Equal(t, answer{http.StatusOK, "r-3/", true}, c.send("/", "r-3", "", ""), "after %s", path)

			// fasthttp gives a new connection to the goroutine that last became idle.
			for range 5 {
				c.send(path, "r-4", "acme", "")
				c.client.CloseIdleConnections()
				time.Sleep(time.Millisecond)
				require.Equal(t, answer{http.StatusOK, "r-5/", false}, c.send("/", "r-5", "", ""), "after %s", path)
			}
		}
	})
}

// fasthttp writes a later request over the memory of an earlier one.
func TestATaskKeepsItsValuesAfterItsRequest(t *testing.T) {
	onEachFramework(t, true, func(t *testing.T, c *caller, _ logs) {
		c.send("/later", "r-1", "acme", "")
		c.send("/", "r-2", "apex", "")
		seen, err := (<-tasks)()
		require.NoError(t, err)
		require.Equal(t, "r-1/acme", seen)
	})
}

func TestARequestWithoutAUsableIDGetsANewOne(t *testing.T) {
	onEachFramework(t, true, func(t *testing.T, c *caller, _ logs) {
		seen := map[string]bool{}
		for _, id := range []string{"", "", strings.Repeat("x", 129)} {
			body := c.send("/", id, "", "").body
			require.Regexp(t, `^[A-Z2-7]{26,}/$`, body)
			seen[body] = true
		}
		require.Len(t, seen, 3)
	})
}

func TestErrorHandlersAndRecoveriesHaveTheID(t *testing.T) {
	onEachFramework(t, true, func(t *testing.T, c *caller, logs logs) {
		require.Equal(t, http.StatusInternalServerError, c.send("/error", "r-1", "acme", "").status)
		require.Equal(t, "r-1/acme", logs.find("out of stock").who())

		require.Equal(t, http.StatusInternalServerError, c.send("/panic", "r-2", "", "").status)
		require.Equal(t, "r-2/", logs.find("(?is)panic recover.*out of range").who())
	})
}

func TestNeedsScopeCatchesASetUpWithoutAScope(t *testing.T) {
	onEachFramework(t, false, func(t *testing.T, c *caller, logs logs) {
		require.Equal(t, http.StatusInternalServerError, c.send("/", "r-1", "acme", "").status)
		logs.find(`(?i:panic recover)(?s:.*)\btenant\b.*NeedsScope`)
		require.Equal(t, answer{http.StatusOK, "/", true}, c.send("/", "r-2", "", ""))
	})
}

// Such a request never reaches the server's Handler, yet fiber v3 runs its middleware for it.
func TestARequestThatFasthttpRefusesHasAScope(t *testing.T) {
	for _, name := range []string{"fiber v2", "fiber v3", "fasthttp"} {
		t.Run(name, func(t *testing.T) {
			logs := captureLogs(t)
			c := frameworks[name].start(t, true)
			require.GreaterOrEqual(t, c.send("/", "r-1", "acme", strings.Repeat("x", bodyLimit+1)).status, http.StatusBadRequest)
			require.NotEmpty(t, logs.find("(?i)error handler: .*(too large|limit)").RequestID)
			require.NotContains(t, logs.String(), "panic")
			require.Equal(t, "r-2/", c.send("/", "r-2", "", "").body)
		})
	}
}
