package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/video/equipment"
	"github.com/ndncache/ndncache/internal/video/equipment/input"
	"github.com/ndncache/ndncache/internal/video/equipment/report"
)

func planEquipmentCommand() *cobra.Command {
	var compare bool
	cmd := &cobra.Command{
		Use:   "equipment FILE...",
		Short: "Decide how many servers of which model to buy for each site",
		Long: `Find the servers for each site and for the origin that, with the transport between
them, cost the least, and prove that no design costs less.

Each FILE is a spreadsheet's export, or YAML with "sites:" and "models:" lists of the
same keys. A rate, size or distance needs its unit, in its cell or its heading:

  name,demand (Gbit/s),startup,origin_distance (km),client_distance (km),uplink,max_servers
  north,18,12k,40,2,5Gbit/s,8

  name,streaming (Gbit/s),storage (TB),price
  small,2,2,8000

A site needs only a name and its peak demand. Amounts are in whole units of one
currency, and 8k is 8000. A flag overrides the same setting in YAML.`,
		Example: `  ndncache plan equipment sites.csv models.csv --items 5000 --new-items-per-week 50
  ndncache plan equipment equipment.yaml --compare --html report.html
  ndncache plan equipment serve equipment.yaml`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, files []string) error {
			if len(files) == 0 {
				return errors.New("give files of sites and server models, such as sites.csv models.csv, or start from an example with: ndncache plan equipment serve")
			}
			html, err := newOutput(cmd, "html", files...)
			if err != nil {
				return err
			}
			in := input.New()
			request, method, err := readEquipment(cmd, in, files)
			if err != nil {
				return err
			}
			design, err := request.Solve(cmd.Context(), method, compare)
			if err != nil {
				printNotices(cmd, request.Notices)
				return in.Locate(err)
			}
			printNotices(cmd, design.Notices)
			page := func(w io.Writer) error { return report.WriteHTML(w, &request.Problem, design) }
			return errors.Join(html.write(page), emit(cmd, design, func(w io.Writer) { report.WriteText(w, design) }))
		},
	}
	cmd.Flags().String("html", "", "write a self-contained report to this `file`")
	cmd.Flags().BoolVar(&compare, "compare", false, "also give the cost of every method's design")
	addEquipmentFlags(cmd)
	cmd.AddCommand(planEquipmentServeCommand(), planEquipmentFitCommand())
	return cmd
}

// addEquipmentFlags adds --method, and a flag for every setting of the input.
func addEquipmentFlags(cmd *cobra.Command) {
	var names []string
	for _, m := range equipment.Methods() {
		names = append(names, m.Name)
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.String("method", names[0], "`name` of the way to find the design: "+strings.Join(names, ", "))
	for _, f := range input.Settings() {
		flags.String(f.Flag(), "", f.Usage())
	}
}

func readEquipment(cmd *cobra.Command, in *input.Input, files []string) (*input.Request, equipment.Method, error) {
	flags := cmd.Flags()
	method, err := equipment.ParseMethod(flags.Lookup("method").Value.String())
	if err != nil {
		return nil, method, fmt.Errorf("--method: %w", err)
	}
	for _, file := range files {
		if err := in.Load(file); err != nil {
			return nil, method, err
		}
	}
	for part, f := range input.Settings() {
		if flag := flags.Lookup(f.Flag()); flag.Changed {
			if strings.TrimSpace(flag.Value.String()) == "" {
				return nil, method, fmt.Errorf("--%s cannot be empty: give a value, or leave the flag out", flag.Name)
			}
			in.SetFlag(part, f, flag.Value.String())
		}
	}
	request, err := in.Read(cmd.Context())
	return request, method, in.Locate(err)
}
