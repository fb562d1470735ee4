package traces_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

type (
	request = traces.Request
	options = traces.Options
	columns = traces.Columns
)

func hash(key string) uint64 { return xxhash.Sum64String(key) }

func gets(keys ...uint64) []request {
	requests := make([]request, len(keys))
	for i, key := range keys {
		requests[i].Key = key
	}
	return requests
}

// drain uses a small batch with stale contents, so that runs span batches and leftovers show.
func drain(r *traces.Reader) ([]request, error) {
	var all []request
	batch := make([]request, 7)
	for {
		for i := range batch {
			batch[i] = request{Key: 99, Size: 99, Op: traces.Delete, Time: 99, TTL: 99}
		}
		n, err := r.Read(batch)
		if errors.Is(err, io.EOF) {
			return all, nil
		}
		if err != nil {
			return all, err
		}
		all = append(all, batch[:n]...)
	}
}

// read decodes data as a file named "t".
func read(data string, o options) (*traces.Reader, []request, error) {
	r, err := traces.NewReader(strings.NewReader(data), "t", o)
	if err != nil {
		return nil, nil, err
	}
	defer r.Close()
	requests, err := drain(r)
	return r, requests, err
}

func mustRead(t testing.TB, data string, o options) (*traces.Reader, []request) {
	t.Helper()
	r, requests, err := read(data, o)
	require.NoError(t, err)
	return r, requests
}

func write(t testing.TB, format string, info traces.Info, requests []request) (data string, lost []string) {
	t.Helper()
	var out bytes.Buffer
	w, err := traces.NewWriter(&out, format, info)
	require.NoError(t, err)
	require.NoError(t, w.Write(requests))
	require.NoError(t, w.Close())
	return out.String(), w.Lost()
}

var everyField = traces.Info{Sizes: true, Times: true, Writes: true, TTLs: true}
