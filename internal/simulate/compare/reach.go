package compare

import (
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/simulate/sim"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

// reachTrials lists the run that tells whether a reach of one hop would pay, if it might.
func reachTrials(first *trial) []*trial {
	game := Variant{Policy: agents}
	if first.options.Reach > 0 || !slices.Contains(first.variants, game) || !placement.CapacitiesBind(first.s) {
		return nil
	}
	options := first.options
	options.Reach, options.Bounds = control.MaxReach, sim.Bounds{} // only its saving is read
	return []*trial{{s: first.s, options: options, variants: []Variant{game}, seeds: 1}}
}

// adviseReach sets that run beside the agents' with the same seed.
func (c *Comparison) adviseReach(with Measurement) {
	without := c.Budgets[0].subject().Runs[0]
	cut := share(with.Saved-without.Saved, 1-without.Saved)
	c.ReachCut = &cut
	if cut >= placement.WorthReaching {
		c.Answer = append(c.Answer, fmt.Sprintf("Nodes are full while their neighbours have room: with --reach 1, %s saves %s, which cuts the cost that is left by %s.",
			agents, words.Percent(with.Saved), words.Percent(cut)))
	}
}
