package main

import (
	"context"
	"net"
	"net/http"

	"github.com/labstack/echo/v5"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
)

// serveEcho5 serves until ctx is cancelled.
func serveEcho5(ctx context.Context, listener net.Listener, e *echo.Echo) error {
	config := echo.StartConfig{Listener: listener, BeforeServeFunc: func(server *http.Server) error {
		server.Handler = identify(server.Handler)
		ftlhttp.Install(server)
		return nil
	}}
	return config.Start(ctx, e)
}
