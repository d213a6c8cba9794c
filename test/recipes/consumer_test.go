package main

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEachMessageHasItsOwnValues(t *testing.T) {
	logs := captureLogs(t)
	messages := make(chan message, 3)
	asRequest("r-1", "acme", func() { messages <- newMessage("first") })
	asRequest("r-2", "", func() { messages <- newMessage("second") })
	messages <- newMessage("third")
	close(messages)

	seen := map[string]string{}
	asRequest("r-3", "globex", func() { // a request happens to start the consumer
		consume(messages, func(body string) error {
			seen[body] = who()
			if body == "first" {
				return errors.New("out of stock")
			}
			return nil
		})
		require.Equal(t, "r-3/globex", who())
	})
	require.Equal(t, "r-1/acme", seen["first"])
	require.Equal(t, "r-2/", seen["second"])
	require.Regexp(t, `^[A-Z2-7]{26,}/$`, seen["third"])
	require.Equal(t, "r-1/acme", logs.find("a message failed").who())
}
