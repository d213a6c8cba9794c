package main

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"

	"github.com/gin-gonic/gin"
	"go.uber.org/zap"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/contrib/ftlzap"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

// The set-up of fastlocal is this variable, the forwarder, and three lines of newServer.
var requestID = ftl.Local[string]{Name: "request_id", Inherit: true, NeedsScope: true, Label: true}

// A forwarder sends the request's id with each outbound call.
type forwarder struct{ next http.RoundTripper }

func (f forwarder) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("X-Request-Id", requestID.Get()) // it came from a header or from rand.Text, so it is valid
	return f.next.RoundTrip(r)
}

// newServer returns the server of a shop, which asks the service at stockURL for each order.
func newServer(log *zap.Logger, stockURL string) *http.Server {
	router := gin.New()
	server := &http.Server{Handler: router}

	ftlhttp.Install(server)
	router.Use(func(c *gin.Context) { requestID.Set(cmp.Or(c.GetHeader("X-Request-Id"), rand.Text())) })
	log = log.WithOptions(ftlzap.Option(ftlslog.Attr("request_id", &requestID)))

	s := shop{log, &http.Client{Transport: forwarder{http.DefaultTransport}}, stockURL}
	router.Use(gin.CustomRecoveryWithWriter(nil, s.recovered))
	router.GET("/order", s.order)
	router.GET("/stock", func(*gin.Context) { log.Info("reserving stock") })
	router.GET("/panic", func(*gin.Context) { panic("a bug") })
	router.GET("/stuck", stuck)
	return server
}

// A shop never mentions the request's id.
type shop struct {
	log      *zap.Logger
	client   *http.Client
	stockURL string
}

func (s shop) order(c *gin.Context) {
	s.log.Info("taking an order")
	billing := fthread.Start(func() { s.log.Info("billing") })
	if err := cmp.Or(s.reserve(), billing.Wait()); err != nil {
		s.log.Error("the order failed", zap.Error(err))
		c.Status(http.StatusBadGateway)
	}
}

func (s shop) reserve() error {
	response, err := s.client.Get(s.stockURL)
	if err != nil {
		return err
	}
	_ = response.Body.Close() // nothing is read from it
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the stock service answered %s", response.Status)
	}
	return nil
}

func (s shop) recovered(c *gin.Context, value any) {
	s.log.Error("recovered", zap.Any("panic", value))
	c.AbortWithStatus(http.StatusInternalServerError)
}

// stuck waits until its client gives up.
func stuck(c *gin.Context) { <-c.Request.Context().Done() }
