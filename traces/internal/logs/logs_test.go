package logs_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/winnow/winnow/traces/internal/logs"
)

func Example() {
	lines := [][]byte{[]byte(`1700000000.2 [0 127.0.0.1:5000] "MGET" "a" "b"`)}
	dialect, _ := logs.Detect(lines)
	log := dialect.Open(lines, nil)
	fmt.Println(dialect.Name, log.Fields[3:6])
	_ = log.NewParser(logs.Needs{}).Parse(lines[0], func(row logs.Row) { fmt.Printf("%s\n", row[3:6]) })
	// Output:
	// redis [command op key]
	// [MGET get a]
	// [MGET get b]
}

// FuzzJSONFields holds the walk over an object to gjson's.
func FuzzJSONFields(f *testing.F) {
	f.Add(`{"a":1, "b" : {"c":"x\\","d":{"e":[1,{"f":"}"}]},"g":null},"h\u00e9":"\"\n","i":{},"j":true}`)
	f.Fuzz(func(t *testing.T, line string) {
		if logs.CheckObject([]byte(line)) != nil {
			return
		}
		log, _ := logs.JSON([][]byte{[]byte(line)}, nil)
		want := make([]string, len(log.Fields))
		var walk func(object gjson.Result, prefix string, depth int)
		walk = func(object gjson.Result, prefix string, depth int) {
			object.ForEach(func(name, value gjson.Result) bool {
				for i, field := range log.Fields {
					if strings.EqualFold(field, prefix+name.Str) {
						if want[i] = value.Raw; value.Type == gjson.String || value.Type == gjson.Null {
							want[i] = value.Str
						}
					}
				}
				if value.IsObject() && depth < 5 {
					walk(value, prefix+name.Str+".", depth+1)
				}
				return true
			})
		}
		walk(gjson.Parse(strings.TrimSpace(line)), "", 0)
		require.NoError(t, log.NewParser(logs.Needs{}).Parse([]byte(line), func(row logs.Row) {
			for i, cell := range row {
				require.Equal(t, want[i], string(cell), log.Fields[i])
			}
		}))
	})
}
