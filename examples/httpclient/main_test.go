package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// site is an origin, and a caching client of it.
type site struct {
	*testing.T
	url       string
	client    *http.Client
	responses *winnow.Cache[string, []byte]
	clock     *winnow.FakeClock
}

func newSite(t *testing.T, handler http.HandlerFunc) *site {
	server, clock := httptest.NewServer(handler), winnow.NewFakeClock()
	t.Cleanup(server.Close)
	responses, err := winnow.New(winnow.Options[string, []byte]{MaxBytes: 64 << 20, Clock: clock})
	require.NoError(t, err)
	t.Cleanup(func() { responses.Close() })
	return &site{t, server.URL, &http.Client{Transport: newTransport(responses, server.Client().Transport)}, responses, clock}
}

// numbered answers "1", then "2", and so on.
func numbered(status int, header http.Header) http.HandlerFunc {
	var requests atomic.Int32
	return func(w http.ResponseWriter, _ *http.Request) {
		for name, values := range header {
			w.Header()[name] = values
		}
		w.WriteHeader(status)
		fmt.Fprint(w, requests.Add(1))
	}
}

func control(lines ...string) http.Header { return http.Header{"Cache-Control": lines} }

func with(name, value string) func(*http.Request) {
	return func(r *http.Request) { r.Header.Set(name, value) }
}

func (s *site) try(changes ...func(*http.Request)) (string, error) {
	request, err := http.NewRequestWithContext(s.Context(), http.MethodGet, s.url, nil)
	require.NoError(s, err)
	for _, change := range changes {
		change(request)
	}
	response, err := s.client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

func (s *site) get(changes ...func(*http.Request)) string {
	body, err := s.try(changes...)
	require.NoError(s, err)
	return body
}

func TestAResponseIsKeptWhileItIsFresh(t *testing.T) {
	for name, header := range map[string]http.Header{
		"max-age":  control("max-age=60"),
		"s-maxage": control("max-age=600, s-maxage=60"),
		"Age":      {"Cache-Control": {"max-age=600"}, "Age": {"540"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, numbered(http.StatusOK, header))
			require.Equal(t, "1", s.get())
			s.clock.Advance(59 * time.Second)
			require.Equal(t, "1", s.get())
			s.clock.Advance(2 * time.Second)
			require.Equal(t, "2", s.get())
		})
	}
}

func TestResponsesThatAreNotStored(t *testing.T) {
	for name, c := range map[string]struct {
		status int
		header http.Header
	}{
		"private":                  {header: control("private, max-age=60")},
		"private in capitals":      {header: control("max-age=60, PRIVATE")},
		"private on a second line": {header: control("max-age=60", "private")},
		"a private field":          {header: control(`max-age=60, private="X-User"`)},
		"a cookie":                 {header: http.Header{"Cache-Control": {"public, max-age=60"}, "Set-Cookie": {"session=1"}}},
		"no-store":                 {header: control("no-store, must-understand, max-age=60")},
		"no-cache":                 {header: control("no-cache, max-age=60")},
		"max-age=0":                {header: control("max-age=0")},
		"s-maxage=0":               {header: control("max-age=60, s-maxage=0")},
		"a max-age that is wrong":  {header: control("max-age=soon")},
		"no lifetime":              {},
		"stale when it came":       {header: http.Header{"Cache-Control": {"max-age=60"}, "Age": {"99999999999"}}},
		"not found":                {http.StatusNotFound, control("max-age=60")},
		"too many requests":        {http.StatusTooManyRequests, control("max-age=60")},
		"a server's error":         {http.StatusInternalServerError, control("max-age=60")},
		"not implemented":          {http.StatusNotImplemented, control("max-age=60")},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, numbered(cmp.Or(c.status, http.StatusOK), c.header))
			require.Equal(t, "1", s.get())
			require.Zero(t, s.responses.Len())
			require.Equal(t, "2", s.get())
		})
	}
}

func TestAPersonalRequestNeitherFillsTheCacheNorReadsIt(t *testing.T) {
	for name, personal := range map[string]func(*http.Request){
		"a token":    with("Authorization", "Bearer ada"),
		"a cookie":   with("Cookie", "user=ada"),
		"an API key": with("X-Api-Key", "ada"),
		"a tenant":   func(r *http.Request) { r.Host = "ada.example" },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, numbered(http.StatusOK, control("public, max-age=60")))
			require.Equal(t, "1", s.get(personal))
			require.Zero(t, s.responses.Len())
			require.Equal(t, []string{"2", "3", "2"}, []string{s.get(), s.get(personal), s.get()})
		})
	}
}

func TestVary(t *testing.T) {
	s := newSite(t, numbered(http.StatusOK, http.Header{"Cache-Control": {"max-age=60"}, "Vary": {"Accept-Language"}}))
	french, german := with("Accept-Language", "fr"), with("Accept-Language", "de")
	require.Equal(t, []string{"1", "1", "2"}, []string{s.get(french), s.get(french), s.get(german)})
}

func TestAWriteDropsTheResponse(t *testing.T) {
	s := newSite(t, numbered(http.StatusOK, control("max-age=60")))
	require.Equal(t, "1", s.get())
	require.Equal(t, "2", s.get(with("Authorization", "Bearer ada"), func(r *http.Request) { r.Method = http.MethodPut }))
	require.Zero(t, s.responses.Len())
	require.Equal(t, "3", s.get())
}

func TestABodyThatIsCutShortIsNotStored(t *testing.T) {
	s := newSite(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "max-age=60")
		fmt.Fprint(w, "the first half")
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	})
	_, err := s.try()
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	require.Zero(t, s.responses.Len())
}

func TestLargeBodiesArriveWhole(t *testing.T) {
	for size, stored := range map[int]int{maxBody: 1, maxBody + 100: 0} {
		body := strings.Repeat("x", size)
		s := newSite(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Cache-Control", "max-age=60")
			fmt.Fprint(w, body)
		})
		for range 3 {
			require.Equal(t, size, len(s.get()))
			require.Equal(t, stored, s.responses.Len())
		}
	}
}

func TestRun(t *testing.T) {
	url := newSite(t, numbered(http.StatusOK, control("max-age=60"))).url
	var out strings.Builder
	require.NoError(t, run(&out, []string{url}))
	require.Equal(t, url+": 200 OK, 1 bytes from the origin\n"+url+": 200 OK, 1 bytes from the cache\n", out.String())
}

func TestAWriteKeepsAnEarlierGetFromBeingStored(t *testing.T) {
	var s *site
	var version atomic.Int32
	s = newSite(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			version.Add(1)
			return
		}
		read := version.Load()
		if read == 0 {
			_, _ = s.try(func(r *http.Request) { r.Method = http.MethodPut })
		}
		w.Header().Set("Cache-Control", "max-age=60")
		fmt.Fprint(w, read)
	})
	require.Equal(t, "0", s.get())
	require.Equal(t, "1", s.get())
	require.Equal(t, 1, s.responses.Len())
}

func TestAFragmentIsNoPartOfTheKey(t *testing.T) {
	s := newSite(t, numbered(http.StatusOK, control("max-age=60")))
	require.Equal(t, "1", s.get(func(r *http.Request) { r.URL.Fragment = "top" }))
	require.Equal(t, "1", s.get())
}

func TestTheCallerSeesTheOriginsCacheControl(t *testing.T) {
	for _, sent := range [][]string{nil, {"private, max-age=60"}, {"max-age=60"}} {
		s := newSite(t, numbered(http.StatusOK, control(sent...)))
		response, err := s.client.Get(s.url)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		require.Equal(t, sent, response.Header["Cache-Control"])
	}
}
