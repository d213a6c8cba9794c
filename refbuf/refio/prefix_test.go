package refio_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
)

func TestPrefixesAreSentAsTheyAreRead(t *testing.T) {
	leak.Check(t)
	var out bytes.Buffer
	w, body := refio.NewWriter(&out), line(0x1234)
	require.NoError(t, errors.Join(
		w.SendPrefixed(t.Context(), 3, binary.BigEndian, text(body)),
		w.TrySendPrefixed(8, binary.LittleEndian, text(body)),
		w.TrySendPrefixed(1, binary.BigEndian, text(line(255))),
		w.SendVarintPrefixed(t.Context(), text(body)),
		w.TrySendVarintPrefixed(text("")),
		w.Close()))
	require.True(t, out.String() == "\x00\x12\x34"+body+"\x34\x12\x00\x00\x00\x00\x00\x00"+body+"\xff"+line(255)+"\xb4\x24"+body+"\x00")
}

func TestARefusedFrameSendsNoPrefix(t *testing.T) {
	whileStalled(t, func(t *testing.T, w *stalled) {
		require.ErrorIs(t, w.TrySendPrefixed(1, binary.BigEndian, text(line(256))), refbuf.ErrTooLarge)
		require.ErrorIs(t, w.TrySendPrefixed(0, binary.BigEndian, text("x")), refbuf.ErrRange)
		require.ErrorIs(t, w.SendPrefixed(t.Context(), 2, nil, text("x")), refbuf.ErrRange)
		require.ErrorContains(t, w.TrySendVarintPrefixed(nil), "nil")
		require.ErrorIs(t, w.TrySendVarintPrefixed(text("567890")), refio.ErrFull, "the prefix counts")
		close(w.steps)
		require.NoError(t, w.Close())
		require.Equal(t, []string{"1234"}, w.writes)
	})
}
