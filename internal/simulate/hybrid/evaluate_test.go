package hybrid

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/vodmonth"
	"github.com/ndncache/ndncache/internal/model/workload"
)

var draws = flag.Uint64("draws", 0, "months for the evaluations to run on")

func paperSetUp(t *testing.T, lease string, draw uint64) (*scenario.Scenario, Options) {
	t.Helper()
	if *draws == 0 {
		t.Skip("give -draws N")
	}
	budget, err := workload.ParseBudget(lease)
	if err != nil {
		t.Fatal(err)
	}
	s, err := workload.Load(t.Context(), "month:2", workload.Options{Draw: draw, Budget: budget})
	if err != nil {
		t.Fatal(err)
	}
	o := Defaults()
	o.Pieces, o.PlayTime, o.Seed = vodmonth.Pieces, vodmonth.FilmLength, draw
	return s, o
}

// bunch moves a share of the requests to the city and the hour of another for the
// same film on the same day. No statistic of vodmonth.Measure can tell.
func bunch(requests scenario.Recording, share float64) {
	rng, leaders := rand.New(rand.NewPCG(1, 1)), map[[2]int]scenario.Request{}
	for _, i := range rng.Perm(len(requests)) {
		r := &requests[i]
		key := [2]int{r.Item, int(r.At / (24 * time.Hour))}
		if leader, found := leaders[key]; !found {
			leaders[key] = *r
		} else if rng.Float64() < share {
			r.Node, r.At = leader.Node, leader.At.Truncate(time.Hour)+time.Duration(rng.IntN(3600))*time.Second
		}
	}
	slices.SortStableFunc(requests, func(a, b scenario.Request) int { return cmp.Compare(a.At, b.At) })
}

// claims are the ranges of the figures from which docs/video/hybrid.md draws its conclusions,
// however the requests are bunched.
var claims = map[string]struct{ low, high float64 }{
	"hybrid over reactive: hit ratio %":   {5, 100},
	"hybrid over reactive: bandwidth %":   {-100, -5},
	"hybrid over proactive: migration %":  {-46, -35},
	"game over hybrid: hit ratio %":       {0, 100},
	"game over hybrid: bandwidth %":       {-100, 0},
	"proactive's widest plan gap % at 5%": {0, 0.1},
}

func mean(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}

// TestEvaluatePaper checks the claims, and logs the figures of the paper's section 6.2.
// Each is a mean over the paper's three leases, and is given as the mean and range over the months.
func TestEvaluatePaper(t *testing.T) {
	for _, share := range []float64{0, 0.25, 0.5} {
		t.Run(fmt.Sprint("bunched", 100*share), func(t *testing.T) {
			var names []string
			figures := map[string][]float64{}
			for draw := range max(*draws, 1) {
				add := func(name string, value float64) {
					if figures[name] == nil {
						names, figures[name] = append(names, name), make([]float64, *draws)
					}
					figures[name][draw] += value
				}
				deviations := make([]float64, sweepSteps+1)
				for _, lease := range []string{"2.5%", "5%", "10%"} {
					s, o := paperSetUp(t, lease, draw+1)
					bunch(s.Trace.(scenario.Recording), share)
					c := run(t, s, o)
					for _, pair := range [][2]string{{Hybrid, Reactive}, {Hybrid, Proactive}, {Game, Hybrid}} {
						a, b, name := c.policy(pair[0]), c.policy(pair[1]), pair[0]+" over "+pair[1]
						add(name+": hit ratio %", 100*(a.HitRatio/b.HitRatio-1)/3)
						add(name+": bandwidth %", 100*(a.Bandwidth/b.Bandwidth-1)/3)
						add(name+": hops %", 100*(a.MeanHops/b.MeanHops-1)/3)
					}
					add("hybrid over proactive: migration %", 100*(c.policy(Hybrid).MigratedBytes/c.policy(Proactive).MigratedBytes-1)/3)
					add("proactive's hit ratio at "+lease, 100*c.policy(Proactive).HitRatio)
					add("proactive's widest plan gap % at "+lease, 100*c.policy(Proactive).PlanGap)
					for i, p := range slices.DeleteFunc(c.Sweep, func(p Point) bool { return p.Reactive == o.Reactive }) {
						deviations[i] += p.Deviation
					}
				}
				add("best ratio", float64(slices.Index(deviations, slices.Min(deviations)))/sweepSteps)
			}
			for _, name := range names {
				t.Logf("%-42s %6.2f (%.2f to %.2f)", name, mean(figures[name]), slices.Min(figures[name]), slices.Max(figures[name]))
			}
			for name, want := range claims {
				if got := mean(figures[name]); !(got >= want.low && got <= want.high) {
					t.Errorf("%s is %.2f, want from %g to %g", name, got, want.low, want.high)
				}
			}
		})
	}
}

// TestEvaluateChoices checks that the first month's figures hardly depend on the
// number of pieces, and that the agents beat LRU at any length of round.
func TestEvaluateChoices(t *testing.T) {
	const maxShift = 0.015 // of a hit ratio
	s, usual := paperSetUp(t, "5%", 1)
	usual.Sweep = false
	try := func(pieces int, round time.Duration) *Comparison {
		o := usual
		o.Pieces, o.Round = pieces, round
		c := run(t, s, o)
		t.Logf("%d pieces, round %v: %q", pieces, round, c.policyTable().Rows)
		return c
	}
	base := try(vodmonth.Pieces, 0)
	for _, pieces := range []int{1, 60} {
		c := try(pieces, 0)
		for _, policy := range []string{Reactive, Proactive, Hybrid, Game} {
			if shift := c.policy(policy).HitRatio - base.policy(policy).HitRatio; math.Abs(shift) > maxShift {
				t.Errorf("with %d pieces, the hit ratio of %s moves by %.4f", pieces, policy, shift)
			}
		}
	}
	for _, round := range []time.Duration{2 * time.Minute, time.Hour, 4 * time.Hour} {
		if c := try(vodmonth.Pieces, round); c.policy(Game).Bandwidth >= c.policy(Reactive).Bandwidth {
			t.Errorf("with a round of %v, the agents need more bandwidth than LRU", round)
		}
	}
}
