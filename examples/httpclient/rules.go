package main

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pquerna/cachecontrol/cacheobject"
)

// anonymousHeaders say nothing of who is asking. A list of the headers that do, such as
// Authorization and Cookie, would miss the next X-Api-Key. Add your tracing headers here.
var anonymousHeaders = []string{"Accept", "Accept-Encoding", "Accept-Language", "Referer", "User-Agent"}

// anonymous reports whether anyone else could have sent the same request.
func anonymous(request *http.Request) bool {
	for name, values := range request.Header {
		if !slices.Contains(anonymousHeaders, name) || len(values) > 1 { // httpcache compares only the first
			return false
		}
	}
	return request.URL.User == nil && (request.Host == "" || request.Host == request.URL.Host)
}

// freshFor returns how long a response may be given to everyone. It is not positive
// for one that must not be stored.
func freshFor(response *http.Response) time.Duration {
	header := response.Header
	if response.StatusCode != http.StatusOK || len(header.Values("Set-Cookie")) > 0 {
		return 0
	}
	control, err := cacheobject.ParseResponseCacheControl(strings.Join(header.Values("Cache-Control"), ", "))
	if err != nil || control.PrivatePresent || control.NoStore || control.NoCachePresent {
		return 0
	}
	lifetime := control.MaxAge // -1 if there is none
	if control.SMaxAge >= 0 {
		lifetime = min(lifetime, control.SMaxAge)
	}
	// Age is the time that it has spent in other caches. One that is no number counts as 0.
	age, _ := strconv.ParseUint(header.Get("Age"), 10, 31)
	return (time.Duration(lifetime) - time.Duration(age)) * time.Second
}
