package tiered_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/codec"
	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered"
)

var update = flag.Bool("update", false, "rewrite the golden file of a format that is not yet released")

// A golden file holds the commands that rebuild a server's data, with quoted words.
const (
	firstGoldenFile = "testdata/v1.redis"
	goldenFile      = "testdata/v1.1.redis" // it adds only what the first release ignores
)

type goldenKey struct {
	Tenant string
	ID     int
}

func goldenCache(t *testing.T, s *redistest.Server) *tiered.Cache[goldenKey, User] {
	return newCache(t, s.Client(), tiered.Options[goldenKey, User]{
		Namespace: "users", Partitions: 2, SkipRollbackCheck: true,
		MaxCost: 1000, Cost: func(goldenKey, User) int64 { return 1 },
		TTL: time.Hour, TTR: 45 * time.Minute, TTRJitter: winnow.NoJitter, StaleIfError: time.Minute,
	})
}

func TestTheWireFormatIsWrittenAsInTheGoldenFile(t *testing.T) {
	s := startRedis(t)
	c := goldenCache(t, s)
	set := func(id int, o winnow.EntryOptions) {
		require.NoError(t, c.SetWith(background, goldenKey{"a,b", id}, User{Name: "Ada"}, o))
	}
	set(1, winnow.EntryOptions{})
	require.NoError(t, c.Clear(background))
	set(2, winnow.EntryOptions{Tags: []string{"retired"}})
	require.NoError(t, c.InvalidateTags(background, "retired"))
	set(3, winnow.EntryOptions{})
	set(4, winnow.EntryOptions{Tags: []string{"team:7", "retired"}, Cost: 300})

	var dumped string
	_, err := c.GetOrLoad(background, goldenKey{"leased", 5}, func(context.Context, goldenKey) (User, error) {
		dumped = dump(t, s)
		return User{}, errOrigin
	})
	require.ErrorIs(t, err, errOrigin)
	if *update {
		require.NoError(t, os.WriteFile(goldenFile, []byte(dumped), 0o644))
	}
	golden, err := os.ReadFile(goldenFile)
	require.NoError(t, err)
	assert.Equal(t, string(golden), dumped)
	first, err := os.ReadFile(firstGoldenFile)
	require.NoError(t, err)
	assert.Subset(t, strings.Split(regexp.MustCompile(`0{10}c0ffee[0-9a-f]{16}`).ReplaceAllString(dumped, "c0ffee"), "\n"), strings.Split(string(first), "\n"))
}

// dump writes epochs and the random part of tokens as fixed ones.
func dump(t *testing.T, s *redistest.Server) string {
	epochs, tokens := regexp.MustCompile(`^[0-9a-f]+\.\d+\.\d+`), regexp.MustCompile(`^(\S+ \d+) [0-9a-f]{16}`)
	var out strings.Builder
	line := func(words ...string) {
		for i, word := range words {
			words[i] = strconv.Quote(tokens.ReplaceAllString(epochs.ReplaceAllString(word, "e0.1.2"), "$1 0000000000c0ffee"))
		}
		fmt.Fprintln(&out, strings.Join(words, " "))
	}
	for _, key := range slices.Sorted(slices.Values(s.Admin.Keys(background, "*").Val())) {
		minutes := s.Admin.PTTL(background, key).Val().Round(time.Minute)
		switch s.Admin.Type(background, key).Val() {
		case "string":
			line("SET", key, s.Admin.Get(background, key).Val(), "EX", fmt.Sprint(minutes.Seconds()))
		case "hash":
			fields := s.Admin.HGetAll(background, key).Val()
			for _, field := range slices.Sorted(maps.Keys(fields)) {
				line("HSET", key, field, fields[field])
			}
		default:
			records, err := s.Admin.Do(background, "XRANGE", key, "-", "+").Slice()
			assert.NoError(t, err)
			for _, record := range records {
				words := []string{"XADD", key, record.([]any)[0].(string)}
				for _, word := range record.([]any)[1].([]any) {
					words = append(words, word.(string))
				}
				line(words...)
			}
		}
	}
	return out.String()
}

func restore(t *testing.T, s *redistest.Server, file string) {
	golden, err := os.ReadFile(file)
	require.NoError(t, err)
	for line := range strings.Lines(string(golden)) {
		var command []any
		for _, quoted := range regexp.MustCompile(`"(\\.|[^"\\])*"`).FindAllString(line, -1) {
			word, err := strconv.Unquote(quoted)
			require.NoError(t, err)
			command = append(command, word)
		}
		require.NoError(t, s.Admin.Do(background, command...).Err())
	}
}

func TestTheGoldenFilesAreReadBack(t *testing.T) {
	t.Parallel()
	for _, file := range []string{firstGoldenFile, goldenFile} {
		t.Run(file, func(t *testing.T) { readBack(t, file) })
	}
}

func readBack(t *testing.T, file string) {
	s := startRedis(t)
	restore(t, s, file)
	c := goldenCache(t, s)
	names := func() (names []string) {
		for id := 1; id <= 4; id++ {
			user, _, err := c.Get(background, goldenKey{"a,b", id})
			require.NoError(t, err)
			names = append(names, user.Name)
		}
		return names
	}
	assert.Equal(t, []string{"", "", "Ada", "Ada"}, names())
	assert.EqualValues(t, 301, c.Stats().Local.Cost)
	require.NoError(t, c.InvalidateTags(background, "team:7"))
	assert.Equal(t, []string{"", "", "Ada", ""}, names())
}

// renamed is JSON under another name, and panics at a value of its own choosing.
type renamed struct{ codec.Codec[string] }

func (renamed) Name() string { return "renamed/2" }

func (r renamed) Decode(data []byte) (string, error) {
	if string(data) == `"poison"` {
		panic("oops")
	}
	return r.Codec.Decode(data)
}

func TestWhatCannotBeDecodedIsACountedMiss(t *testing.T) {
	s := startRedis(t)
	var log bytes.Buffer
	o := options{ValueCodec: renamed{codec.JSON[string]()}}
	writer, older := join(t, s, o), join(t, s, options{})
	o.Logger = slog.New(slog.NewTextHandler(&log, nil))
	reader := join(t, s, o)

	edit := func(change func(entry string) string) func(key, name string) {
		return func(key, name string) {
			writer.load(key, returning("secret"))
			require.NoError(t, s.Admin.Set(background, name, change(s.Admin.Get(background, name).Val()), redis.KeepTTL).Err())
		}
	}
	spoilers := map[string]func(key, name string){
		"another codec":   func(key, _ string) { older.load(key, returning("secret")) },
		"a panic":         func(key, _ string) { writer.load(key, returning("poison")) },
		"a cut value":     edit(func(entry string) string { return entry[:len(entry)-1] }),
		"only the header": edit(func(entry string) string { return entry[:strings.Index(entry, "\n")+1] }),
		"text":            edit(func(string) string { return "not an entry at all" }),
		"nothing":         edit(func(string) string { return "" }),
		"a list":          func(_, name string) { s.Admin.LPush(background, name, "secret") },
	}
	for key, spoil := range spoilers {
		spoil(key, firstPartition.Entry(key))
		assert.Empty(t, reader.get(key), key)
		assert.Equal(t, "mended", reader.load(key, returning("mended")), key)
		assert.Equal(t, "mended", join(t, s, options{ValueCodec: o.ValueCodec}).get(key), key)
	}
	n, stats := uint64(len(spoilers)), reader.redis()
	assert.Equal(t, []uint64{2 * n, 2 * n, n, 0}, []uint64{stats.Undecodable, stats.Misses, stats.Fills, stats.Errors})
	assert.Contains(t, log.String(), "could not be decoded")
	assert.NotContains(t, log.String(), "secret")

	older.load("k", returning("v"))
	require.NoError(t, reader.Delete(background, "k"), "codecs differ during a deployment, and still invalidate each other")
	eventually(t, func() bool { return older.get("k") == "" })
}

func TestValuesThatRedisCannotHold(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{MaxValueSize: 10}), join(t, s, options{})
	require.NoError(t, a.Set(background, "k", "12345678"))
	require.ErrorIs(t, a.Set(background, "k", "123456789"), winnow.ErrTooLarge)
	assert.Empty(t, b.get("k"))

	assert.Equal(t, "123456789", a.load("loaded", returning("123456789")))
	assert.Equal(t, "123456789", a.get("loaded"))
	assert.Equal(t, "own", b.load("loaded", returning("own")))
	assert.EqualValues(t, 2, a.redis().Unstorable)

	largest := strings.Repeat("x", 1<<20-2)
	require.NoError(t, b.Set(background, "k", largest))
	assert.Len(t, b.get("k"), len(largest))
	require.ErrorContains(t, b.Set(background, "k", largest+"x"), "has 1048577 bytes and MaxValueSize is 1048576")
}
