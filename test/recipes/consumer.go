package main

import (
	"log/slog"

	"github.com/fastlocal-go/fastlocal/fthread"
)

type message struct{ RequestID, Tenant, Body string }

// newMessage records which request the message comes from.
func newMessage(body string) message {
	return message{RequestID: requestID.Get(), Tenant: tenant.Get(), Body: body}
}

// consume handles each message with that message's values, and no others.
func consume(messages <-chan message, handle func(body string) error) {
	for m := range messages {
		fthread.RunDetached(func() {
			requestID.Set(idOrNew(m.RequestID))
			if m.Tenant != "" {
				tenant.Set(m.Tenant)
			}
			if err := handle(m.Body); err != nil {
				slog.Error("a message failed", "error", err)
			}
		})
	}
}
