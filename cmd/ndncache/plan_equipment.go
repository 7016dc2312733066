package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/equipment"
	"github.com/ndncache/ndncache/internal/equipment/designer"
	"github.com/ndncache/ndncache/internal/equipment/input"
	"github.com/ndncache/ndncache/internal/equipment/report"
	"github.com/ndncache/ndncache/internal/httpguard"
	"github.com/ndncache/ndncache/internal/textio"
)

func planEquipmentCommand() *cobra.Command {
	var html string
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
		Example: `  ndncache plan equipment sites.csv models.csv --files 5000 --new-files-per-week 50
  ndncache plan equipment equipment.yaml --compare --html report.html
  ndncache plan equipment serve equipment.yaml`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, files []string) error {
			if len(files) == 0 {
				return errors.New("give files of sites and server models, such as sites.csv models.csv, or start from an example with: ndncache plan equipment serve")
			}
			if cmd.Flags().Changed("html") && (html == "" || html == "-") {
				return errors.New("--html needs a file's name, such as report.html")
			}
			page, err := outputFile("html", html, files)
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
				printNotices(cmd, request.Notes)
				return in.Locate(err)
			}
			printNotices(cmd, design.Notes)
			if page != nil {
				if err = page.Write(func(w io.Writer) error { return report.WriteHTML(w, &request.Problem, design) }); err != nil {
					err = textio.FileError(html, err)
				}
			}
			return errors.Join(err, emit(cmd, design, func(w io.Writer) { report.WriteText(w, design) }))
		},
	}
	cmd.Flags().StringVar(&html, "html", "", "write a self-contained report to this `file`")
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

func planEquipmentServeCommand() *cobra.Command {
	var address string
	cmd := &cobra.Command{
		Use:   "serve [FILE...]",
		Short: "Edit sites and models on a local web page, and see the design at once",
		Long: `Serve a page on which every edit gives a new design and its cost, until interrupted.
It starts from the files, or from an example. The files are never changed: the page
saves the edited input as YAML, through the browser.`,
		Example: "  ndncache plan equipment serve sites.csv models.csv --files 5000",
		RunE: func(cmd *cobra.Command, files []string) error {
			in := input.New()
			if len(files) == 0 {
				in = input.Example().Input()
			}
			request, method, err := readEquipment(cmd, in, files)
			if err != nil {
				return err
			}
			printNotices(cmd, request.Notes)
			if address == "" { // which would mean every interface
				return errors.New("--listen cannot be empty: give an address such as 127.0.0.1:8080, or leave the flag out")
			}
			listener, err := net.Listen("tcp", address)
			if err != nil {
				return fmt.Errorf("--listen: %w: give a free address of this machine, such as 127.0.0.1:8080", err)
			}
			if !httpguard.Loopback(listener) {
				printNotices(cmd, []string{"the page has no password: anyone who can reach this address can read the input"})
			}
			served := struct {
				URL string `json:"url"`
			}{"http://" + listener.Addr().String() + "/"}
			if err := emit(cmd, served, func(w io.Writer) { fmt.Fprintf(w, "Open %s in a browser. Ctrl-C stops the server.\n", served.URL) }); err != nil {
				return errors.Join(err, listener.Close())
			}
			return designer.Serve(cmd.Context(), listener, request.Form, method)
		},
	}
	cmd.Flags().StringVar(&address, "listen", "127.0.0.1:0", "`address` to serve on; port 0 is any free one")
	addEquipmentFlags(cmd)
	return cmd
}
