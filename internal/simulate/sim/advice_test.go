package sim

import (
	"math"
	"testing"

	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/model/workload"
)

// The advice of a run is set against a second run that does have the extra budget.
func TestAdviceIsAboutRight(t *testing.T) {
	for _, c := range []struct {
		network, budget string
		zipf            float64
		demand          string
	}{
		{"grid:2x5", "10%", 0.8, ""}, {"grid:2x5", "50%", 0.8, ""}, {"grid:4x4", "5%", 0.6, ""}, {"metro:2x4", "20%", 1.0, ""}, {"metro:2x4", "2%", 1.2, ""},
		{"metro:2x4", "2%", 0.8, "news"}, {"metro:2x4", "2%", 0.8, "blend"},
	} {
		o := workload.Options{Items: 2000, Zipf: &c.zipf, Budget: budget(t, c.budget), Demand: c.demand}
		if c.demand == "" {
			o.Rate = 1500
		}
		s := load(t, c.network, o)
		options := Defaults()
		options.Rounds, options.Bounds = 400, Bounds{}
		before := run(t, s, options)
		s.Budget += int64(control.ExtraBudget * float64(s.Budget))
		added := run(t, s, options).Saved - before.Saved
		t.Logf("%s %s, Zipf %.1f, budget %s: advised %.2f%%, simulated %.2f%%", c.network, c.demand, c.zipf, c.budget, 100*before.AdvisedSaved, 100*added)
		// Where demand changes the price is a rougher guide, and understates.
		switch miss := math.Abs(before.AdvisedSaved - added); {
		case c.demand == "" && miss > 0.3*added:
			t.Error("the advice is more than 30% out")
		case miss > 0.01:
			t.Error("the advice is more than a point out")
		}
	}
}
