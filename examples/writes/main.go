// Command writes shows write-through and write-behind against SQLite, in a
// temporary file.
//
//	go run ./writes
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
)

func main() {
	dir, err := os.MkdirTemp("", "winnow-writes-")
	if err != nil {
		log.Fatal(err)
	}
	err = run(context.Background(), filepath.Join(dir, "scores.db"), os.Stdout)
	if err := errors.Join(err, os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, path string, out io.Writer) error {
	db, err := openDatabase(ctx, path)
	if err != nil {
		return err
	}
	defer db.Close()
	cache, err := winnow.New(winnow.Options[string, int]{MaxEntries: 10, TTL: time.Minute})
	if err != nil {
		return err
	}
	defer cache.Close()

	if err := writeThrough(ctx, cache, db, out); err != nil {
		return err
	}
	return writeBehind(ctx, cache, db, out)
}

func writeThrough(ctx context.Context, cache *winnow.Cache[string, int], db database, out io.Writer) error {
	scores, err := store.NewWriteThrough(store.Local(cache), store.ThroughOptions[string, int]{Write: db.write})
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "write-through")
	for _, score := range []int{7, -1} {
		if err := scores.Set(ctx, "red", score); errors.Is(err, store.ErrRejected) {
			fmt.Fprintf(out, "  red = %d was rejected\n", score)
		} else if err != nil {
			return err
		}
		if err := compare(ctx, scores.GetOrLoad, db, "red", out); err != nil {
			return err
		}
	}
	return nil
}

func writeBehind(ctx context.Context, cache *winnow.Cache[string, int], db database, out io.Writer) error {
	scores, err := store.NewWriteBehind(store.Local(cache), store.BehindOptions[string, int]{
		Write: db.write,
		Delay: time.Minute,
		OnFailure: func(c store.Change[string, int], _ error) {
			fmt.Fprintf(out, "  %s = %d failed for good\n", c.Key, c.Value)
		},
	})
	if err != nil {
		return err
	}
	defer scores.Close(ctx) // without it, what is still queued would be lost

	fmt.Fprintln(out, "write-behind")
	for i := range 10_000 {
		if err := scores.Set(ctx, fmt.Sprint("player", i%50), i); err != nil {
			return err
		}
	}
	err = errors.Join(
		scores.Set(ctx, "blue", -1),
		scores.Delete(ctx, "red"),
		compare(ctx, scores.GetOrLoad, db, "player49", out),
	)
	if err != nil {
		return err
	}
	if err := scores.Flush(ctx); err != nil && !errors.Is(err, store.ErrRejected) {
		return err
	}
	stats := scores.Stats()
	fmt.Fprintf(out, "  %d writes became %d changes, in %d transactions\n", stats.Accepted, stats.Written, stats.Batches-stats.BatchErrors)
	return errors.Join(
		compare(ctx, scores.GetOrLoad, db, "player49", out),
		compare(ctx, scores.GetOrLoad, db, "red", out),
	)
}

type getOrLoad = func(context.Context, string, winnow.Loader[string, int]) (int, error)

// compare prints a player's score as the store reads it, and as SQLite has it.
func compare(ctx context.Context, get getOrLoad, db database, player string, out io.Writer) error {
	read, readErr := shown(get(ctx, player, db.load))
	saved, savedErr := shown(db.load(ctx, player))
	fmt.Fprintf(out, "  %s reads as %s, and SQLite has %s\n", player, read, saved)
	return errors.Join(readErr, savedErr)
}

func shown(score int, err error) (string, error) {
	if errors.Is(err, winnow.ErrNotFound) {
		return "nothing", nil
	}
	return fmt.Sprint(score), err
}
