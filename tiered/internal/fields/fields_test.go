package fields_test

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/tiered/internal/fields"
)

func Example() {
	type before struct{ Name string }
	type after struct{ Name, Email string }
	fmt.Println(fields.Hash(reflect.TypeFor[before](), true) == fields.Hash(reflect.TypeFor[after](), true))
	// Output: false
}

func hash[T any](asJSON bool) uint32 { return fields.Hash(reflect.TypeFor[T](), asJSON) }

type (
	part struct{ N int }
	tree struct {
		Name     string
		Children []*tree
		Parts    map[string]part
		At       time.Time
	}
	list []list
)

func TestWhatCountsAsAChange(t *testing.T) {
	type (
		otherName struct{ N int }
		same      struct {
			Name     string
			Children []*same
			Parts    map[string]otherName
			At       time.Time
			private  int //nolint:unused // it must not count
		}
		deep struct {
			Name     string
			Children []*deep
			Parts    map[string]struct{ M int }
			At       time.Time
		}
	)
	for _, asJSON := range []bool{true, false} {
		assert.Equal(t, hash[tree](asJSON), hash[same](asJSON))
		seen := map[uint32]bool{}
		for i, h := range []uint32{
			hash[tree](asJSON), hash[deep](asJSON), hash[list](asJSON), hash[part](asJSON), hash[[]part](asJSON),
			hash[[2]part](asJSON), hash[[3]part](asJSON), hash[struct{ N string }](asJSON), hash[struct{ N, M int }](asJSON),
			hash[struct {
				*deep
				part
			}](asJSON), hash[struct{ Part part }](asJSON),
			hash[struct {
				N int `json:"n"`
			}](asJSON),
		} {
			assert.False(t, seen[h], i)
			seen[h] = true
		}
	}
	type reordered struct {
		B      int `json:",omitempty" db:"b"`
		Go     int `json:"A"`
		Hidden int `json:"-"`
	}
	assert.Equal(t, hash[struct{ A, B int }](true), hash[reordered](true))
	assert.NotEqual(t, hash[struct{ A, B int }](false), hash[struct{ B, A int }](false))
}

func TestEmbeddedFieldsCountAsInJSON(t *testing.T) {
	type (
		Roles       []string
		Permissions []string
		private     []string
		audit       struct{ By string }
		ring        struct{ Next *struct{ *ring } }
		chain       struct {
			*chain
			N int
		}
	)
	assert.NotEqual(t, hash[struct{ Roles }](true), hash[struct{ Permissions }](true))
	assert.NotEqual(t, hash[struct{ *Roles }](true), hash[struct{ *Permissions }](true))
	assert.NotEqual(t, hash[ring](true), hash[chain](true))
	for i, pair := range [][2]any{
		{struct{ Roles }{}, struct{ Roles []string }{}},
		{struct{ private }{private{}}, struct{}{}},
		{struct {
			audit
			part
		}{}, struct {
			*part
			audit
		}{}},
		{struct {
			audit
			part
		}{}, struct {
			N  int
			By string
		}{}},
		{struct {
			part
			N string
		}{}, struct{ N string }{}},
		{struct {
			part `json:"P"`
		}{}, struct{ P part }{}},
		{chain{chain: nil}, part{}},
	} {
		assert.Equal(t, fields.Hash(reflect.TypeOf(pair[0]), true), fields.Hash(reflect.TypeOf(pair[1]), true), i)
	}
}

func TestOnlyUnderlyingTypesCount(t *testing.T) {
	type twin part
	for _, asJSON := range []bool{true, false} {
		assert.Equal(t, hash[struct{ P, Q part }](asJSON), hash[struct {
			P part
			Q twin
		}](asJSON))
		assert.Equal(t, hash[struct{ T int64 }](asJSON), hash[struct{ T time.Duration }](asJSON))
	}
}

func TestHashesNeverChange(t *testing.T) {
	assert.Equal(t, "b44beea0 1783064d", fmt.Sprintf("%08x %08x", hash[tree](true), hash[tree](false)))
}

func TestSameInJSON(t *testing.T) {
	for other, same := range map[string]bool{
		`{"b":[{"c":2}],"a":"X"}`:       true,
		`{"a":"x","b":[{"d":1}]}`:       false,
		`{"a":"x"}`:                     false,
		`{"a":"x","b":[{"c":1}],"e":0}`: false,
		`{"a":{},"b":[{"c":1}]}`:        false,
		`{`:                             false,
	} {
		assert.Equal(t, same, fields.SameInJSON([]byte(`{"a":"x","b":[{"c":1}]}`), []byte(other)), other)
	}
}
