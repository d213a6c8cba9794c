package main

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// A journal is a database that records the statements that took effect.
type journal struct{ testutil.Log }

func (j *journal) Connect(context.Context) (driver.Conn, error) { return &session{journal: j}, nil }
func (j *journal) Driver() driver.Driver                        { return nil }

// A session is a connection to a journal. It holds back the statements of a transaction.
type session struct {
	journal *journal
	open    bool
	pending string
}

func (s *session) Prepare(string) (driver.Stmt, error) { return nil, errors.ErrUnsupported }
func (s *session) Close() error                        { return nil }
func (s *session) Begin() (driver.Tx, error)           { s.open = true; return s, nil }
func (s *session) Rollback() error                     { s.open, s.pending = false, ""; return nil }

func (s *session) Commit() error {
	_, err := io.WriteString(s.journal, s.pending)
	s.open, s.pending = false, ""
	return err
}

func (s *session) ExecContext(_ context.Context, query string, _ []driver.NamedValue) (driver.Result, error) {
	if s.pending += query + ";"; s.open {
		return driver.ResultNoRows, nil
	}
	return driver.ResultNoRows, s.Commit()
}

// newStore also returns a function that runs a statement on the store.
func newStore(t *testing.T) (*store, *journal, func(query string)) {
	j := new(journal)
	s := &store{db: sql.OpenDB(j)}
	t.Cleanup(func() {
		assert.Zero(t, s.db.Stats().InUse, "a transaction is still open")
		assert.NoError(t, s.db.Close())
	})
	return s, j, func(query string) {
		_, err := s.exec(t.Context(), query)
		assert.NoError(t, err)
	}
}

func TestNestedCallsCommitTogether(t *testing.T) {
	s, journal, exec := newStore(t)
	require.NoError(t, s.inTransaction(t.Context(), func() error {
		exec("outer")
		require.NoError(t, s.inTransaction(t.Context(), func() error { exec("inner"); return nil }))
		require.Empty(t, journal.String())
		return nil
	}))
	exec("later")
	require.Equal(t, "outer;inner;later;", journal.String())
}

func TestAnErrorOrAPanicRollsBack(t *testing.T) {
	s, journal, exec := newStore(t)
	require.Equal(t, io.EOF, s.inTransaction(t.Context(), func() error { exec("fails"); return io.EOF }))
	require.PanicsWithValue(t, "boom", func() {
		_ = s.inTransaction(t.Context(), func() error { exec("panics"); panic("boom") })
	})
	exec("later")
	require.Equal(t, "later;", journal.String())
}

func TestATransactionStaysWithItsGoroutineAndStore(t *testing.T) {
	s, journal, exec := newStore(t)
	_, otherJournal, execOnOther := newStore(t)
	require.Equal(t, io.EOF, s.inTransaction(t.Context(), func() error {
		exec("own")
		require.NoError(t, fthread.Start(func() { exec("goroutine") }).Wait())
		fthread.Run(func() { exec("scope") })
		execOnOther("other")
		return io.EOF
	}))
	require.Equal(t, "goroutine;scope;", journal.String())
	require.Equal(t, "other;", otherJournal.String())
}
