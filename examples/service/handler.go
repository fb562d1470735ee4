package main

import (
	"encoding/json"
	"errors"
	"log"
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics/statspage"
	"github.com/winnow/winnow/metrics/winnowprom"
)

const maxBody = 64 << 10

func (b *blog) handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /posts/{id}", withID(b.getPost))
	mux.Handle("PUT /posts/{id}", withID(b.putPost))
	mux.Handle("PUT /users/{id}", withID(b.putUser))
	mux.HandleFunc("GET /stats", func(w http.ResponseWriter, _ *http.Request) {
		s := b.posts.Stats()
		reply(w, map[string]uint64{"hits": s.Hits, "misses": s.Misses, "queries": s.Loads.Count, "refreshes": s.Refreshes})
	})

	registry := prometheus.NewRegistry()
	registry.MustRegister(winnowprom.NewCollector(&b.caches))
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.Handle("GET /debug/caches", statspage.NewHandler(&b.caches))
	return mux
}

func (b *blog) getPost(w http.ResponseWriter, r *http.Request, id int64) error {
	p, err := b.post(r.Context(), id)
	if errors.Is(err, winnow.ErrStale) {
		w.Header().Set("X-Stale", "true")
	} else if err != nil {
		return err
	}
	reply(w, p)
	return nil
}

func (b *blog) putPost(_ http.ResponseWriter, r *http.Request, id int64) error {
	var p post
	if json.NewDecoder(r.Body).Decode(&p) != nil || p.Title == "" {
		return badRequest(`the body must be like {"author_id": 1, "title": "Notes"}, and under 64 KiB`)
	}
	return b.savePost(r.Context(), id, p)
}

func (b *blog) putUser(_ http.ResponseWriter, r *http.Request, id int64) error {
	var user struct{ Name string }
	if json.NewDecoder(r.Body).Decode(&user) != nil || user.Name == "" {
		return badRequest(`the body must be like {"name": "Ada"}, and under 64 KiB`)
	}
	return b.renameUser(r.Context(), id, user.Name)
}

type badRequest string

func (e badRequest) Error() string { return string(e) }

// withID parses the path's id, and turns the handler's error into a status.
func withID(handle func(http.ResponseWriter, *http.Request, int64) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id, err := strconv.ParseInt(r.PathValue("id"), 10, 64)
		if err != nil {
			http.Error(w, "the id must be a number", http.StatusBadRequest)
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		switch err := handle(w, r, id); {
		case errors.As(err, new(badRequest)):
			http.Error(w, err.Error(), http.StatusBadRequest)
		case errors.Is(err, errNoUser):
			http.Error(w, err.Error(), http.StatusNotFound)
		case errors.Is(err, winnow.ErrNotFound):
			http.Error(w, "there is no such post", http.StatusNotFound)
		case err != nil:
			log.Print(err)
			http.Error(w, "the database is unavailable", http.StatusServiceUnavailable)
		}
	}
}

func reply[T any](w http.ResponseWriter, body T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(body) // it fails only if the client has gone
}
