package refio_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

// eachContent tests "0123456789", from a Buf and from a Composite that have skipped a header.
func eachContent(t *testing.T, test func(*testing.T, *refio.Content)) {
	leak.Check(t)
	b, c := text("header0123456789"), joined("head", "er012", "3456", "789")
	require.NoError(t, errors.Join(b.Skip(6), c.Skip(6)))
	for name, content := range map[string]*refio.Content{"Buf": refio.Open(b.Retain()), "Composite": refio.OpenComposite(c.Retain())} {
		t.Run(name, func(t *testing.T) { test(t, content) })
		require.NoError(t, content.Close())
	}
	require.Equal(t, []int{10, 10}, []int{b.Len(), c.Len()})
	require.True(t, b.Release() && c.Release())
}

func TestContentIsAFile(t *testing.T) {
	eachContent(t, func(t *testing.T, c *refio.Content) {
		require.NoError(t, iotest.TestReader(c, []byte("0123456789")))
		_, before := c.ReadAt(make([]byte, 1), -1)
		require.Error(t, before)

		require.NoError(t, c.Close())
		_, read := c.Read(nil)
		_, at := c.ReadAt(nil, 0)
		_, seek := c.Seek(0, io.SeekStart)
		require.Equal(t, []error{refio.ErrClosed, refio.ErrClosed, refio.ErrClosed}, []error{read, at, seek})
		require.EqualValues(t, 10, c.Size())
	})
}

func TestServeContentAfterSkip(t *testing.T) {
	eachContent(t, func(t *testing.T, c *refio.Content) {
		request, response := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
		request.Header.Set("Range", "bytes=2-7")
		http.ServeContent(response, request, "", time.Time{}, c)
		require.Equal(t, "bytes 2-7/10", response.Header().Get("Content-Range"))
		require.Equal(t, "234567", response.Body.String())
	})
}

func TestCloseDuringARead(t *testing.T) {
	for range 50 {
		eachContent(t, func(t *testing.T, c *refio.Content) {
			testutil.Parallel(3, func(i int) {
				if i > 0 {
					assert.NoError(t, c.Close())
				} else if got, err := io.ReadAll(iotest.OneByteReader(c)); err != refio.ErrClosed {
					assert.Equal(t, "0123456789", string(got))
				}
			})
		})
	}
}
