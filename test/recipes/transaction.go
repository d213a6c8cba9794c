package main

import (
	"context"
	"database/sql"

	"github.com/fastlocal-go/fastlocal/ftl"
)

// A store is a database, and the transaction that each goroutine has open on it.
type store struct {
	db *sql.DB
	tx ftl.Local[*sql.Tx]
}

// inTransaction commits what fn did, unless fn fails or panics. A nested call joins the outer one.
func (s *store) inTransaction(ctx context.Context, fn func() error) error {
	if _, ok := s.tx.Lookup(); ok {
		return fn()
	}
	tx, err := s.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	s.tx.With(tx, func() { err = fn() })
	if err != nil {
		return err
	}
	return tx.Commit()
}

// exec runs a statement in the caller's transaction, if it has one.
func (s *store) exec(ctx context.Context, query string, args ...any) (sql.Result, error) {
	if tx, ok := s.tx.Lookup(); ok {
		return tx.ExecContext(ctx, query, args...)
	}
	return s.db.ExecContext(ctx, query, args...)
}
