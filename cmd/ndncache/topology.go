package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/model/topology"
)

type topologyResult struct {
	Format     string `json:"format"`
	Nodes      int    `json:"nodes"`
	Links      int    `json:"links"`
	Components int    `json:"components"`
	Largest    int    `json:"largest_component"`
	Cost       string `json:"cost"`
}

func topologyCommand() *cobra.Command {
	var draw uint64
	cmd := &cobra.Command{
		Use:   "topology FILE",
		Short: "Check a topology, and count its nodes and links",
		Long: `Check a topology, and count its nodes and links, with parallel links merged and
self-loops dropped. FILE is a list of links, a scenario, a generator such as grid:10x10,
or in the format of Mini-NDN, ndnSIM, the NDN testbed, GraphML, GML, DOT, NetworkX,
SNDlib, Rocketfuel, BRITE, Inet or CAIDA.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			g, err := topology.Load(args[0], draw)
			if err != nil {
				return err
			}
			printNotices(cmd, g.Notices)
			_, sizes := g.Components()
			r := topologyResult{g.Format, len(g.Nodes), len(g.Links), len(sizes), slices.Max(sizes), string(g.Cost)}
			return emit(cmd, r, func(w io.Writer) {
				fmt.Fprintf(w, "format\t%s\nnodes\t%d\nlinks\t%d\ncomponents\t%d", r.Format, r.Nodes, r.Links, r.Components)
				if r.Components > 1 {
					fmt.Fprintf(w, " (experiments use the largest, of %d nodes)", r.Largest)
				}
				fmt.Fprintf(w, "\nlink cost\t%s\n", r.Cost)
			})
		},
	}
	cmd.Flags().Uint64Var(&draw, "draw", 1, "seed for a generated network")
	return cmd
}

func scenarioCommand() *cobra.Command {
	var input inputFlags
	cmd := &cobra.Command{
		Use:     "scenario SCENARIO",
		Short:   "Print the scenario that a topology and flags describe, to keep or edit",
		Long:    "Print a scenario in full, as JSON. A trace is printed as its mean rates.\n\n" + inputHelp,
		Example: "  ndncache scenario examples/network.conf --budget 1GiB > network.json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := input.load(cmd, args[0])
			if err != nil {
				return err
			}
			return s.Write(cmd.OutOrStdout())
		},
	}
	input.add(cmd)
	return cmd
}
