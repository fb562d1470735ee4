package main

import (
	"bytes"
	"io"
	"net/http"

	"github.com/sandrolain/httpcache"

	"github.com/winnow/winnow"
)

// maxBody is the size of the largest body that is stored.
const maxBody = 1 << 20

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(request *http.Request) (*http.Response, error) { return f(request) }

// newTransport puts a cache in front of origin. Add credentials to a request before it
// gets here: the cache cannot see any that origin adds.
func newTransport(responses *winnow.Cache[string, []byte], origin http.RoundTripper) http.RoundTripper {
	writes := new(writeLog)
	return roundTripper(func(request *http.Request) (*http.Response, error) {
		// Writes go through the cache whoever sends them, so that it drops what they change.
		if request.Method == http.MethodHead || isGet(request) && !anonymous(request) {
			return origin.RoundTrip(request)
		}
		request = request.Clone(request.Context())
		request.URL.Fragment, request.URL.RawFragment = "", "" // or they would be part of the key
		cached := httpcache.Transport{
			Cache:     store{responses, writes, writes.count.Load(), !isGet(request)},
			Transport: screened(origin), IsPublicCache: true, MarkCachedResponses: true,
		}
		response, err := cached.RoundTrip(request)
		if err == nil {
			unmark(response.Header)
		}
		return response, err
	})
}

func isGet(request *http.Request) bool {
	return request.Method == http.MethodGet || request.Method == ""
}

// screened marks each response that must not be stored. It reads the others whole,
// because httpcache takes a pause in a body for its end and would store a part.
func screened(origin http.RoundTripper) http.RoundTripper {
	return roundTripper(func(request *http.Request) (*http.Response, error) {
		response, err := origin.RoundTrip(request)
		if err != nil {
			return nil, err
		}
		storable := isGet(request) && freshFor(response) > 0
		if storable {
			if storable, err = readWhole(response); err != nil {
				return nil, err
			}
		}
		if response.Header.Del(savedControl); !storable {
			markNoStore(response.Header)
		}
		return response, nil
	})
}

// savedControl carries the origin's Cache-Control past httpcache, so that the caller sees it.
const savedControl = "X-Saved-Cache-Control"

func markNoStore(header http.Header) {
	header[savedControl] = header["Cache-Control"]
	header.Set("Cache-Control", "no-store")
}

func unmark(header http.Header) {
	if saved, ok := header[savedControl]; ok {
		header.Del(savedControl)
		if header.Del("Cache-Control"); saved != nil {
			header["Cache-Control"] = saved
		}
	}
}

// readWhole moves a body into memory, and reports whether all of it fitted in maxBody.
func readWhole(response *http.Response) (fitted bool, err error) {
	body := response.Body
	start, err := io.ReadAll(io.LimitReader(body, maxBody+1))
	if err != nil {
		body.Close()
		return false, err
	}
	if len(start) > maxBody {
		response.Body = readCloser{io.MultiReader(bytes.NewReader(start), body), body}
		return false, nil
	}
	response.Body = readCloser{bytes.NewReader(start), body}
	return true, nil
}

type readCloser struct {
	io.Reader
	io.Closer
}
