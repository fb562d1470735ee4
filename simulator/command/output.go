package command

import (
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/report"
)

// output holds the flags of a command that reports.
type output struct {
	format, path string
}

func (o *output) addFlags(cmd *cobra.Command) {
	choiceFlag(cmd, &o.format, "output", report.Formats(), "table, csv, json or html (default: by the name given to --save, or table)")
	cmd.Flags().StringVar(&o.path, "save", "", "write to this `file`, and not to standard output")
}

// publish writes the document that build makes from the inputs. It writes nothing if build fails.
func (o *output) publish(cmd *cobra.Command, inputs []string, build func() (*report.Document, error)) error {
	return save(cmd, o.path, inputs, func(w io.Writer) error {
		document, err := build()
		if err != nil {
			return err
		}
		return document.Write(w, o.chosenFormat())
	})
}

func (o *output) chosenFormat() string {
	switch byName := extension(o.path); {
	case o.format != "":
		return o.format
	case byName == "htm":
		return "html"
	case slices.Contains(report.Formats(), byName):
		return byName
	}
	return "table"
}

func extension(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}
