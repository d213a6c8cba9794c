package main

import (
	"net"

	"github.com/labstack/echo/v4"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
)

func serveEcho4(listener net.Listener, e *echo.Echo) error {
	e.Pre(echo.WrapMiddleware(identify))
	ftlhttp.Install(e.Server) // for StartTLS, e.TLSServer
	e.Listener = listener
	return e.Start("")
}
