package refio_test

import (
	"crypto/tls"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

// Otherwise a slow peer would have to read several records in each timeout.
func TestATimeoutOnTLSLeavesLessThanARecordUnsent(t *testing.T) {
	const notSentLowat = 0x19
	near, _ := connect(t)
	refio.NewWriter(tls.Server(near, new(tls.Config)), refio.WithWriteTimeout(time.Second))
	raw, err := near.SyscallConn()
	require.NoError(t, err)
	var unsent int
	require.NoError(t, raw.Control(func(fd uintptr) {
		unsent, err = syscall.GetsockoptInt(int(fd), syscall.IPPROTO_TCP, notSentLowat)
	}))
	require.NoError(t, err)
	require.Positive(t, unsent)
	require.Less(t, unsent, 16*kib)
}
