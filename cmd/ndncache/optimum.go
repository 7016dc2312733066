package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

const defaultMethod = "search"

var optimumMethods = map[string]func(*scenario.Scenario) optimum.Result{
	defaultMethod: optimum.Solve,
	"greedy":      optimum.Greedy,
	"pipage":      optimum.Pipage,
}

type optimumResult struct {
	Method       string              `json:"method"`
	Reach        int                 `json:"reach"`
	BudgetBytes  int64               `json:"budget_bytes"`
	UncachedCost float64             `json:"uncached_cost"`
	Gain         float64             `json:"gain"`
	Bound        float64             `json:"bound"`
	Gap          float64             `json:"gap"`
	TightBound   float64             `json:"tight_bound"`
	TightGap     float64             `json:"tight_gap"`
	Tenants      []optimumTenant     `json:"tenants,omitempty"`
	Placement    map[string][]string `json:"placement"`
}

type optimumTenant struct {
	Name        string `json:"name"`
	LeaseBytes  int64  `json:"lease_bytes"`
	StoredBytes int64  `json:"stored_bytes"`
}

type optimumFlags struct {
	input               inputFlags
	method, lp          string
	equalSizes, lpWhole bool
	reach               int
}

func optimumCommand() *cobra.Command {
	var f optimumFlags
	cmd := &cobra.Command{
		Use:   "optimum SCENARIO",
		Short: "Find the best placement, and a bound that none can beat",
		Long: `Place items within the budget, the tenants' leases and the nodes' capacities so as
to save the most, and prove a bound that no placement can beat.

` + inputHelp,
		Example: `  ndncache optimum examples/network.conf --budget 1GiB
  ndncache optimum paper:geant --equal-sizes
  ndncache optimum paper:geant --lp geant.lp && cbc geant.lp solve`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.input.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.method, "method", defaultMethod, "how to place items: search, greedy or pipage")
	flags.BoolVar(&f.equalSizes, "equal-sizes", false, "limit every node to an equal share of the budget")
	addReach(cmd, &f.reach)
	flags.StringVar(&f.lp, "lp", "", "also write the linear program to this `file.lp`, for GLPK or CBC")
	flags.BoolVar(&f.lpWhole, "lp-whole", false, "make the program that --lp writes an integer one, of whole items")
	return cmd
}

func (f *optimumFlags) run(cmd *cobra.Command, arg string) error {
	method, known := optimumMethods[f.method]
	switch {
	case !known:
		names := slices.Sorted(maps.Keys(optimumMethods))
		return fmt.Errorf("--method %s is unknown: %s", words.Quote(f.method), words.Suggest(f.method, names))
	case f.lpWhole && f.lp == "":
		return errors.New("--lp-whole has no file to write: add --lp FILE.lp")
	case f.reach != 0 && (f.lp != "" || f.method != defaultMethod):
		return errors.New("--reach goes with neither --lp nor another --method: leave one out")
	}
	if err := checkReach(f.reach); err != nil {
		return err
	}
	lp, err := lpOutput(cmd, f.input.files(arg)...)
	if err != nil {
		return err
	}
	s, err := f.input.load(cmd, arg)
	if err != nil {
		return err
	}
	if err := optimum.CheckSize(s); err != nil {
		return fmt.Errorf("%s: %w", arg, err)
	}
	printNotices(cmd, optimum.Ignored(s))
	if f.equalSizes {
		s = optimum.EqualSizes(s)
	}
	if err := lp.write(func(w io.Writer) error { return optimum.WriteLP(w, s, f.lpWhole) }); err != nil {
		return err
	}

	r, err := f.solve(cmd.Context(), s, method)
	if err != nil {
		return fmt.Errorf("%s: %w", arg, err)
	}
	result := optimumResult{f.method, f.reach, s.Budget, r.UncachedCost, r.Gain, r.Bound, r.Gap(), r.TightBound, r.TightGap(), nil, r.Placement.Names(s)}
	_, byPool := r.Placement.Uses(s)
	for k, t := range s.Tenants {
		result.Tenants = append(result.Tenants, optimumTenant{t.Name, t.Lease, byPool[k+1].Bytes})
	}
	return emit(cmd, result, func(w io.Writer) { printOptimum(w, s, r) })
}

// solve returns as soon as ctx is done.
func (f *optimumFlags) solve(ctx context.Context, s *scenario.Scenario, method func(*scenario.Scenario) optimum.Result) (optimum.Result, error) {
	if f.reach > 0 {
		return placement.SolveReach(ctx, s)
	}
	solved := make(chan optimum.Result, 1)
	go func() { solved <- method(s) }()
	select {
	case <-ctx.Done():
		return optimum.Result{}, context.Cause(ctx)
	case r := <-solved:
		return r, nil
	}
}

// lpOutput is newOutput for --lp.
func lpOutput(cmd *cobra.Command, others ...string) (*output, error) {
	if flag := cmd.Flags().Lookup("lp"); flag.Changed && !strings.HasSuffix(flag.Value.String(), ".lp") {
		return nil, fmt.Errorf("--lp %s: end the name in .lp, by which CBC knows the format", words.Quote(flag.Value.String()))
	}
	return newOutput(cmd, "lp", others...)
}

func printOptimum(w io.Writer, s *scenario.Scenario, r optimum.Result) {
	saved := 0.0
	if r.UncachedCost > 0 {
		saved = r.Gain / r.UncachedCost
	}
	fmt.Fprintf(w, "uncached cost\t%.7g\tlink cost × bytes a second\n", r.UncachedCost)
	fmt.Fprintf(w, "gain\t%.7g\t%s of that is saved\n", r.Gain, words.Percent(saved))
	fmt.Fprintf(w, "bound\t%.7g\tgap %.3f%%\n", r.Bound, 100*r.Gap())
	if r.Gap()-r.TightGap() >= 1e-5 {
		fmt.Fprintf(w, "tight bound\t%.7g\tgap %.3f%%, as only whole items fit\n", r.TightBound, 100*r.TightGap())
	}
	printUses(w, s, r.Placement, tenancy.Sizes(s.Tenants, s.Budget))
}

// printUses lists what each node holds and, if there are tenants, each pool out
// of the bytes that it may.
func printUses(w io.Writer, s *scenario.Scenario, held optimum.Placement, limits []int64) {
	byNode, byPool := held.Uses(s)
	fmt.Fprintln(w, "\nNODE\tITEMS\tSIZE")
	for v, use := range byNode {
		if use.Copies > 0 {
			fmt.Fprintf(w, "%s\t%d\t%s\n", s.Nodes[v].Name, use.Copies, units.FormatSize(use.Bytes))
		}
	}
	row := func(name string, use optimum.Use, limit int64) {
		fmt.Fprintf(w, "%s\t%d\t%s of %s\n", name, use.Copies, units.FormatSize(use.Bytes), units.FormatSize(limit))
	}
	all, budget := optimum.Use{}, int64(0)
	for pool, use := range byPool {
		all.Copies, all.Bytes, budget = all.Copies+use.Copies, all.Bytes+use.Bytes, budget+limits[pool]
	}
	row("in all", all, budget)
	if len(s.Tenants) == 0 {
		return
	}
	fmt.Fprintln(w, "\nTENANT\tITEMS\tSIZE")
	for k, t := range s.Tenants {
		row(t.Name, byPool[k+1], limits[k+1])
	}
	row("(shared)", byPool[tenancy.Shared], limits[tenancy.Shared])
}
