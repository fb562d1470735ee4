package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
)

// database holds the players' scores, none of which may be negative.
type database struct{ *sql.DB }

func openDatabase(ctx context.Context, path string) (database, error) {
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return database{}, err
	}
	db.SetMaxOpenConns(1) // so that a load never finds the file locked by a write
	_, err = db.ExecContext(ctx, `CREATE TABLE IF NOT EXISTS scores (player TEXT PRIMARY KEY, score INTEGER CHECK (score >= 0))`)
	if err != nil {
		return database{}, errors.Join(fmt.Errorf("opening %s: %w", path, err), db.Close())
	}
	return database{db}, nil
}

func (db database) load(ctx context.Context, player string) (score int, err error) {
	err = db.QueryRowContext(ctx, `SELECT score FROM scores WHERE player = ?`, player).Scan(&score)
	if errors.Is(err, sql.ErrNoRows) {
		return 0, winnow.ErrNotFound
	}
	return score, err
}

// write applies a batch in one transaction. Its statements are safe to repeat.
func (db database) write(ctx context.Context, changes []store.Change[string, int]) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it does nothing after Commit
	for _, c := range changes {
		if c.Deleted {
			_, err = tx.ExecContext(ctx, `DELETE FROM scores WHERE player = ?`, c.Key)
		} else {
			_, err = tx.ExecContext(ctx, `REPLACE INTO scores VALUES (?, ?)`, c.Key, c.Value)
		}
		if breaksConstraint(err) {
			return fmt.Errorf("%w: %w", store.ErrRejected, err)
		} else if err != nil {
			return err
		}
	}
	return tx.Commit()
}

func breaksConstraint(err error) bool {
	e, ok := errors.AsType[*sqlite.Error](err)
	return ok && e.Code()&0xff == sqlite3.SQLITE_CONSTRAINT
}
