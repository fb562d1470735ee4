// Package statspage serves a web page for an operator: what needs attention in each
// cache, its recent rates and totals, and what another limit would save.
package statspage

import (
	"net/http"
	"strings"

	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/internal/catalog"
)

// NewHandler returns a handler to mount at any path. It serves one page that
// loads nothing else, or JSON if the query has format=json or the request accepts
// JSON and not HTML. The JSON is as package winnowexpvar gives it.
//
// It changes nothing, and shows no key or value. It does not check who is asking.
//
// For the recent rates, it reads the registry every ten seconds for as long as the
// handler is reachable. Make it once, when the program starts.
func NewHandler(caches *metrics.Registry) http.Handler {
	recent := newHistory(caches)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			header.Set("Allow", "GET, HEAD")
			http.Error(w, "this page is read-only", http.StatusMethodNotAllowed)
			return
		}
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")

		// An error in writing means that the client has gone.
		switch formatOf(r) {
		case "html":
			header.Set("Content-Type", "text/html; charset=utf-8")
			_ = pageTemplate.Execute(w, newPage(recent))
		case "json":
			header.Set("Content-Type", "application/json")
			_, _ = w.Write(append(catalog.JSON(caches.Read()), '\n'))
		default:
			http.Error(w, "the format must be html or json", http.StatusBadRequest)
		}
	})
}

func formatOf(r *http.Request) string {
	if format := r.URL.Query().Get("format"); format != "" {
		return format
	}
	if accept := r.Header.Get("Accept"); strings.Contains(accept, "application/json") && !strings.Contains(accept, "text/html") {
		return "json"
	}
	return "html"
}
