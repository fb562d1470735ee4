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
	formatFlag(cmd, &o.format, "output", report.Formats(), "table, csv, json or html (default: by the name given to --save, or table)")
	saveFlag(cmd, &o.path)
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
	name := o.path
	if compressors[extension(name)] != nil {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	switch byName := extension(name); {
	case o.format != "":
		return o.format
	case byName == "htm":
		return "html"
	case slices.Contains(report.Formats(), byName):
		return byName
	}
	return "table"
}
