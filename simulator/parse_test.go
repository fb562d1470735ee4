package simulator_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/policies"
)

func TestParseSize(t *testing.T) {
	for _, test := range []struct {
		text, canonical string
		want            simulator.Size
	}{
		{"1000", "1000", entries(1000)},
		{" 1_000 ", "1000", entries(1000)},
		{"128MiB", "128MiB", bytes(128 << 20)},
		{"1.5 gb", "1500MB", bytes(1.5e9)},
		{"2000KiB", "2000KiB", bytes(2000 << 10)},
		{"77B", "77B", bytes(77)},
		{"0.5%", "0.5%", simulator.Size{Percent: 0.5}},
	} {
		size, err := simulator.ParseSize(test.text)
		require.NoError(t, err)
		assert.Equal(t, test.want, size)
		assert.Equal(t, test.canonical, size.String())
	}
	for _, text := range []string{"", "0", "-1", "1.5", "10k", "1Gi", "0B", "B", "0%", "101%", "-5%", "NaN%", "9EiB", "99999999999999999999"} {
		_, err := simulator.ParseSize(text)
		assert.ErrorContains(t, err, `"`+text+`"`)
	}
}

func TestSelectSweepsParameters(t *testing.T) {
	available := policies.All()
	definitions, err := simulator.Select(available, "LRU", "2q:in=.10/0.2:out=1/2", "lru", "arc:weighted=true", "2q")
	require.NoError(t, err)
	var names []string
	for _, d := range definitions {
		names = append(names, d.Name)
	}
	assert.Equal(t, []string{
		"lru", "2q:in=0.1:out=1", "2q:in=0.1:out=2", "2q:in=0.2:out=1", "2q:in=0.2:out=2", "arc:weighted=on", "2q",
	}, names)
	assert.Equal(t, 0.2, definitions[3].Params[0].Value)
	assert.Equal(t, 0.25, definitions[6].Params[0].Value, "a sweep leaves the default alone")
}

func TestSelectNamesTheMistake(t *testing.T) {
	many := strings.Repeat("1/", 40) + "1"
	for spec, want := range map[string]string{
		"lur":                            `no policy is named "lur"; choose from winnow,`,
		"lru:x=1":                        "there is no parameter",
		"2q:inn=1":                       "choose from in, out",
		"2q:in":                          "name=value",
		"2q:in=2":                        "in=2: must be a number from 0 to 1",
		"2q:in=nan":                      "must be a number",
		"2q:in=0.1:in=0.2":               "set twice",
		"arc:weighted=2":                 "on or off",
		"2q:in=" + many + ":out=" + many: "more than 1000 variants",
	} {
		_, err := simulator.Select(policies.All(), spec)
		assert.ErrorContains(t, err, want)
	}
}
