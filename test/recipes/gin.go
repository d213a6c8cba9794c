package main

import (
	"log/slog"

	"github.com/gin-gonic/gin"
)

// newGin is gin.Default, with its lines about requests and panics going to slog.
// Add your routes, and then call serve(listener, router).
func newGin() *gin.Engine {
	logs := slog.Default().Handler()
	gin.DefaultWriter = slog.NewLogLogger(logs, slog.LevelInfo).Writer()
	gin.DefaultErrorWriter = slog.NewLogLogger(logs, slog.LevelError).Writer()
	return gin.Default()
}
