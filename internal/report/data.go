package report

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"regexp"
	"strings"
)

// formulaStart finds text that a spreadsheet would evaluate. A cell can also begin after a
// semicolon, a tab or a line break, depending on the separator that the reader's locale expects.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[=+\-@])`)

func writeCSV(w io.Writer, t Table) error {
	records := make([][]string, 1+len(t.Rows))
	for _, name := range t.Columns {
		records[0] = append(records[0], Text(name).csv())
	}
	for i, row := range t.Rows {
		for _, cell := range row {
			records[i+1] = append(records[i+1], cell.csv())
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

func (c Cell) csv() string {
	if c.kind != text {
		return c.exact
	}
	return formulaStart.ReplaceAllString(strings.ToValidUTF8(c.exact, "\uFFFD"), "$1'$2")
}

// jsonVersion changes only if a field is removed or changes its meaning.
const jsonVersion = "1"

// writeJSON lays the objects out itself, to keep the columns in order and each row on a line.
func writeJSON(w io.Writer, tables []Table) error {
	members := []string{`  "version": ` + jsonVersion}
	for _, t := range tables {
		objects := make([]string, len(t.Rows))
		for i, row := range t.Rows {
			fields := make([]string, len(row))
			for j, cell := range row {
				fields[j] = Text(t.Columns[j]).json() + ": " + cell.json()
			}
			objects[i] = "\n    {" + strings.Join(fields, ", ") + "}"
		}
		members = append(members, "  "+Text(t.Title).json()+": ["+strings.Join(objects, ",")+"\n  ]")
	}
	_, err := io.WriteString(w, "{\n"+strings.Join(members, ",\n")+"\n}\n")
	return err
}

func (c Cell) json() string {
	switch c.kind {
	case text:
		quoted, _ := json.Marshal(c.exact) // a string always encodes
		return string(quoted)
	case literal:
		return c.exact
	default:
		return "null"
	}
}
