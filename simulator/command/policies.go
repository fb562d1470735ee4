package command

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

func newPolicies(known []simulator.Definition) *cobra.Command {
	var out output
	cmd := &cobra.Command{
		Use:   "policies",
		Short: "List the policies, with their parameters and defaults",
		Long: `List the policies, with their parameters and defaults.

In the --policy flag of simulate, a colon sets a parameter and slashes sweep it.`,
		Example: `  winnow policies
  winnow simulate --policy s3fifo:small=0.05/0.1/0.2:promote=1`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return out.publish(cmd, nil, func() (*report.Document, error) { return policiesDocument(known), nil })
		},
	}
	out.addFlags(cmd)
	return cmd
}

func policiesDocument(known []simulator.Definition) *report.Document {
	list := report.Table{Columns: []string{"policy, and its parameters", "what it does"}}
	records := report.Table{Title: "policies", Columns: []string{"policy", "summary", "parameters", "looks_ahead"}}
	for _, d := range known {
		list.Rows = append(list.Rows, []report.Cell{report.Text(d.Name), report.Text(d.Summary)})
		var defaults []string
		for _, p := range d.Params {
			list.Rows = append(list.Rows, []report.Cell{report.Text("  :" + p.String()), report.Text("  " + p.Summary)})
			defaults = append(defaults, p.String())
		}
		records.Rows = append(records.Rows, []report.Cell{
			report.Text(d.Name), report.Text(d.Summary), report.Text(strings.Join(defaults, ":")), report.Bool(d.LooksAhead),
		})
	}
	return &report.Document{
		Title: "Policies", Sections: []report.Section{{Tables: []report.Table{list}}},
		CSV: records, JSON: []report.Table{records},
	}
}
