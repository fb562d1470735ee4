package statspage_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/statspage"
)

func Example() {
	users, err := winnow.New(winnow.Options[int, string]{MaxEntries: 10_000, LiveCurve: true})
	if err != nil {
		log.Fatal(err)
	}
	var caches metrics.Registry
	if err := caches.Add("users", users); err != nil {
		log.Fatal(err)
	}
	http.Handle("/debug/caches", statspage.NewHandler(&caches))

	page := httptest.NewRecorder()
	http.DefaultServeMux.ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/debug/caches", nil))
	fmt.Println(page.Code, page.Header().Get("Content-Type"))
	// Output: 200 text/html; charset=utf-8
}
