package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/model/workload"
)

// addDemand defines the flag for made-up demand that changes.
func (f *inputFlags) addDemand(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.options.Demand, "demand", "", "`kind` of demand to make up: "+strings.Join(workload.DemandKinds(), ", "))
}

// addContent defines the flags that only the simulator plays.
func (f *inputFlags) addContent(cmd *cobra.Command) {
	flags, c := cmd.Flags(), &f.options.Content
	flags.IntVar(&c.Segments, "segments", 0, "cut every item into this many packets")
	flags.DurationVar(&c.Freshness, "freshness", 0, "how long a copy of any item serves, as its consumers want it fresh")
	flags.DurationVar(&c.Republish, "republish", 0, "how often every item gets a new version, which its consumers then ask for")
}

func addReactive(cmd *cobra.Command, share *float64) {
	cmd.Flags().Var((*config.Reactive)(share), "reactive", "the share of the budget, from 0 to 1, that is kept from the game's claims; auto lets passing demand bid for all of it")
}
