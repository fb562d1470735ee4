package traces_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

func asParquet[Row any](t testing.TB, rows []Row, options ...parquet.WriterOption) string {
	var file bytes.Buffer
	require.NoError(t, parquet.Write(&file, rows, options...))
	return file.String()
}

type parquetRow struct {
	Time int64    `parquet:"timestamp,timestamp(microsecond)"`
	Tags []string `parquet:"tags,list"`
	Key  uint64   `parquet:"obj_id"`
	Op   string   `parquet:"op,dict"`
	Size *int32   `parquet:"size,optional"`
	TTL  int64    `parquet:"ttl,decimal(2:10)"`
}

func parquetTrace(count int) (rows []parquetRow, want []request) {
	for i := range count {
		r := request{Key: math.MaxUint64 - uint64(i%700), Op: traces.Op(i % 3), Time: time.Duration(i) * 1001 * time.Microsecond, TTL: time.Second * 3 / 2}
		row := parquetRow{Time: r.Time.Microseconds(), Tags: make([]string, i%3), Key: r.Key, Op: r.Op.String(), TTL: 150}
		if i%5 > 0 {
			size := int32(i)
			r.Size, row.Size = uint32(i), &size
		}
		rows, want = append(rows, row), append(want, r)
	}
	return rows, want
}

func TestParquet(t *testing.T) {
	rows, want := parquetTrace(20_000)
	data := asParquet(t, rows, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(7000), parquet.PageBufferSize(4096))
	for name, stored := range map[string]string{"plain": data, "archive": compress(t, "gzip", data)} {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, os.WriteFile(path, []byte(stored), 0o600))
		r, err := traces.Open([]string{path}, options{})
		require.NoError(t, err)
		got, err := drain(r)
		require.NoError(t, err)
		assert.Equal(t, want, got, name)
		assert.Equal(t, "parquet", r.Info().Format)
		done, total := r.Progress()
		assert.Equal(t, total, done, name)
		require.NoError(t, r.Close())
	}
	_, got := mustRead(t, data, options{Where: "op=delete && size<9"})
	assert.Equal(t, []request{want[2], want[8]}, got)

	_, _, err := read(data[:len(data)/2], options{})
	assert.ErrorContains(t, err, "t: the Parquet file is cut off or damaged")
	_, _, err = read(data[:100]+"damage"+data[106:], options{})
	assert.ErrorContains(t, err, `t: column "timestamp" is damaged`)
	rows[1500].Op = "zap"
	_, _, err = read(asParquet(t, rows), options{})
	assert.ErrorContains(t, err, `t:1501: operation "zap" is unknown`)
}

func TestALogInParquet(t *testing.T) {
	type httpRequest struct{ Method, Host, URI string }
	type row struct {
		Time    deprecated.Int96
		Request httpRequest
		Bytes   float64
	}
	_, got := mustRead(t, asParquet(t, []row{
		{deprecated.Int96{5, 0, 2440589}, httpRequest{"GET", "shop.example", "/a"}, 100},
		{deprecated.Int96{6, 0, 2440589}, httpRequest{"POST", "shop.example", "/a"}, 100},
	}), options{})
	assert.Equal(t, []request{{Key: hash("shop.example/a"), Size: 100, Time: 24*time.Hour + 5}}, got)
}

func FuzzParquet(f *testing.F) {
	rows, _ := parquetTrace(6)
	f.Add([]byte(asParquet(f, rows)))
	fuzz(f, "parquet")
}

func TestParquetDurationsKeepTheirUnits(t *testing.T) {
	// pyarrow wrote this for a key, a ttl of duration[ms] and a latency of duration[us].
	const schema = "/////9AAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAMAAAB0AAAAPAAAAAQAAACo////AAABEhAAAAAgAA" +
		"AABAAAAAAAAAAHAAAAbGF0ZW5jeQAAAAYACAAGAAYAAAAAAAIA3P///wAAARIQAAAAFAAAAAQAAAAAAAAAAwAAAHR0bADM////EAAUAAgABgAH" +
		"AAwAAAAQABAAAAAAAAEFEAAAABgAAAAEAAAAAAAAAAMAAABrZXkABAAEAAQAAAAAAAAA"
	type row struct {
		Key     string `parquet:"key"`
		TTL     int64  `parquet:"ttl"`
		Latency int64  `parquet:"latency"`
	}
	withSchema := func(schema string) string {
		return asParquet(t, []row{{"a", 1500, 20}}, parquet.KeyValueMetadata("ARROW:schema", schema))
	}
	_, got := mustRead(t, withSchema(schema), options{})
	assert.Equal(t, []request{{Key: hash("a"), TTL: 1500 * time.Millisecond, LoadTime: 20 * time.Microsecond}}, got)
	for end := 0; end < len(schema); end += 4 {
		_, got = mustRead(t, withSchema(schema[:end]), options{})
		assert.Len(t, got, 1, "a damaged schema does not stop the reading")
	}
}
