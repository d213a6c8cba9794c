package main

import (
	"net"

	"github.com/gofiber/fiber/v3" // or v2
)

func serveFiber(listener net.Listener, app *fiber.App) error {
	scopeRequests(app.Server())
	return app.Listener(listener)
}
