package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	_ "modernc.org/sqlite"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
)

const schema = `
CREATE TABLE IF NOT EXISTS users (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS posts (id INTEGER PRIMARY KEY, author_id INTEGER NOT NULL, title TEXT NOT NULL);
INSERT OR IGNORE INTO users VALUES (1, 'Ada'), (2, 'Grace');
INSERT OR IGNORE INTO posts VALUES (1, 1, 'Notes'), (2, 1, 'Numbers'), (3, 2, 'Compilers');`

// post embeds its author's name, so a change to a user outdates all their posts.
type post struct {
	Title    string `json:"title"`
	AuthorID int64  `json:"author_id"`
	Author   string `json:"author"`
}

type blog struct {
	db     *sql.DB
	posts  *winnow.Cache[int64, post]
	caches metrics.Registry
}

// openBlog takes a nil clock for the system's.
func openBlog(ctx context.Context, path string, clock winnow.Clock) (*blog, error) {
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // SQLite has one writer, and ":memory:" one database per connection
	if _, err := db.ExecContext(ctx, schema); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	posts, err := winnow.New(winnow.Options[int64, post]{
		MaxEntries:   10_000,
		TTR:          time.Minute, // picks up changes that others make to the database
		TTL:          10 * time.Minute,
		StaleIfError: time.Hour,
		LoadTimeout:  2 * time.Second,
		MaxLoads:     8,
		LiveCurve:    true, // and Stats with it
		TrackAge:     true, // for the age at eviction on the stats page
		Clock:        clock,
	})
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	b := &blog{db: db, posts: posts}
	if err := b.caches.Add("posts", posts); err != nil {
		return nil, errors.Join(err, b.close())
	}
	return b, nil
}

func (b *blog) close() error { return errors.Join(b.posts.Close(), b.db.Close()) }

func userTag(id int64) string { return fmt.Sprint("user:", id) }

func (b *blog) post(ctx context.Context, id int64) (post, error) {
	return b.posts.GetOrLoad(ctx, id, b.queryPost)
}

func (b *blog) queryPost(ctx context.Context, id int64) (p post, err error) {
	const query = `SELECT title, author_id, name FROM posts JOIN users ON users.id = author_id WHERE posts.id = ?`
	err = b.db.QueryRowContext(ctx, query, id).Scan(&p.Title, &p.AuthorID, &p.Author)
	if errors.Is(err, sql.ErrNoRows) {
		return p, winnow.ErrNotFound
	}
	// The tag is known only now, but a rename during the query still counts.
	b.posts.Describe(ctx, id, winnow.EntryOptions{Tags: []string{userTag(p.AuthorID)}})
	return p, err
}

// Each write changes the database first and invalidates after, even if it fails:
// a statement that was cancelled may have been carried out all the same.

func (b *blog) renameUser(ctx context.Context, id int64, name string) error {
	defer b.posts.InvalidateTags(userTag(id))
	return oneRow(b.db.ExecContext(ctx, `UPDATE users SET name = ? WHERE id = ?`, name, id))
}

func (b *blog) savePost(ctx context.Context, id int64, p post) error {
	defer b.posts.Delete(id) // which also forgets that it was not found
	const statement = `REPLACE INTO posts SELECT ?, id, ? FROM users WHERE id = ?`
	return oneRow(b.db.ExecContext(ctx, statement, id, p.Title, p.AuthorID))
}

var errNoUser = errors.New("there is no such user")

func oneRow(result sql.Result, err error) error {
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return errNoUser
	}
	return err
}
