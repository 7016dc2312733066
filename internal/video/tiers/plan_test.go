package tiers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/base/zipf"
)

// question is a plan's input, in items of 6 GB.
type question struct {
	items  int
	zipf   float64
	slots  int64
	caches []int
	hops   []float64
}

const itemSize = 6e9

func (q question) String() string {
	return fmt.Sprintf("%d items, Zipf %g, room for %d, caches %v, hops %v", q.items, q.zipf, q.slots, q.caches, q.hops)
}

func (q question) network() Network {
	return Network{Access: []Access{{Caches: q.caches[0]}}, Upper: q.caches[1:], Hops: q.hops}
}

func (q question) plan(t testing.TB) *Plan {
	t.Helper()
	c, err := Zipf(q.items, q.zipf, itemSize)
	if err != nil {
		t.Fatal(err)
	}
	p, err := New(t.Context(), c, q.network(), q.slots*itemSize, DefaultStreaming().MeanBitrate())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// paper is the paper's network, with 32 or 16 access caches.
func paper(zipf float64, caches int, slots int64) question {
	return question{20000, zipf, slots, []int{caches, 1}, []float64{map[int]float64{32: 1, 16: 1.5}[caches], 4.5, 8}}
}

// digits compares values to as many decimals as want shows. An empty want is not checked.
func digits(t *testing.T, what, want string, values ...float64) {
	t.Helper()
	for i, field := range strings.Fields(want) {
		_, decimals, _ := strings.Cut(field, ".")
		if got := fmt.Sprintf("%.*f", len(decimals), values[i]); got != field {
			t.Errorf("%s: got %s, want %s", what, got, field)
		}
	}
}

func TestThePapersCases(t *testing.T) {
	for _, c := range []struct {
		question
		k                                          int
		root, occupation, shares, only, misprinted string
	}{
		{paper(0.9, 32, 20000), 261, "260.789", "19.0068", "45.84 46.39 7.78", "24.930 27.000", "266.475"},
		{paper(1, 16, 20000), 615, "614.415", "16.2178", "66.79 27.31 5.90", "19.316 27.000", ""},
		{paper(1.1, 32, 20000), 372, "371.546", "12.5750", "73.54 21.61 4.85", "15.404 27.000", "376.228"},
		{question: paper(1, 16, 26666), k: 820, root: "819.5", occupation: "15.1477"},
		{question: paper(1, 16, 60000), k: 2667, occupation: "12.4605"}, // the root would overfill the metro cache
		{question: paper(0.8, 32, 20000), k: 192, occupation: "22.108"},
		{question: paper(0.8, 16, 20000), k: 393, occupation: "21.777"},
	} {
		t.Run(c.String(), func(t *testing.T) {
			p := c.plan(t)
			if p.K != c.k || p.ClosedForm.K != c.k || p.Newton.K != c.k || !p.Optimal {
				t.Errorf("k is %d (exact: %v), %d by the closed form and %d by Newton; want %d", p.K, p.Optimal, p.ClosedForm.K, p.Newton.K, c.k)
			}
			digits(t, "closed form", c.root, p.ClosedForm.Root)
			digits(t, "Newton", c.root, p.Newton.Root)
			digits(t, "occupation", c.occupation, p.Occupation/1e6)
			digits(t, "shares", c.shares, 100*p.Tiers[0].Share, 100*p.Tiers[1].Share, 100*p.Tiers[2].Share)
			digits(t, "one tier only", c.only, 6*p.chosen().OnlyHops[0], 6*p.chosen().OnlyHops[1])

			// Table 3 comes from equation (10) as it is printed, with n−2 for n−1.
			m, _ := p.problem.margin()
			m.loss *= (m.caches - 2) / (m.caches - 1)
			root, _ := m.newton()
			digits(t, "Table 3", c.misprinted, root)
		})
	}
}

func TestThreeTiers(t *testing.T) {
	p := question{20000, 0.9, 20000, []int{32, 4, 1}, []float64{1, 3, 4.5, 8}}.plan(t)
	digits(t, "items", "154 1188 10320", float64(p.K), float64(p.Tiers[1].Items), float64(p.Tiers[2].Items))
	digits(t, "occupation", "18.0891 18.0891", p.Occupation/1e6, 6*p.GreedyHops)
	if !p.Optimal || p.ClosedForm != nil || p.UsedBytes != p.BudgetBytes {
		t.Errorf("got %+v", p)
	}
}

func TestChoosesTheNumberOfAccessCaches(t *testing.T) {
	for _, c := range []struct {
		zipf    float64
		access  []Access
		best, k int
		hops    string
	}{
		{0.8, []Access{{Caches: 32}, {Caches: 16}}, 16, 393, "1.0 1.5"},
		{1.1, []Access{{Caches: 8}, {Caches: 32}, {Caches: 16}}, 32, 372, "2.0 1.0 1.5"},
		{0.8, []Access{{Caches: 32}, {16, new(2.5)}}, 32, 192, "1.0 2.5"},
	} {
		catalogue, _ := Zipf(20000, c.zipf, 1)
		p, err := New(t.Context(), catalogue, Network{Access: c.access, Hops: []float64{1, 4.5, 8}}, 20000, 1)
		if err != nil || p.AccessCaches != c.best || p.K != c.k {
			t.Fatalf("%v: got %+v, %v", c, p, err)
		}
		var hops []float64
		for _, o := range p.Choices {
			hops = append(hops, o.AccessHops)
		}
		digits(t, "hops to the access caches", c.hops, hops...)
		if best := slices.MinFunc(p.Choices, func(a, b Outcome) int { return cmp.Compare(a.MeanHops, b.MeanHops) }); best.MeanHops != p.MeanHops {
			t.Errorf("%+v beats the plan's %v", best, p.MeanHops)
		}
	}
}

func TestRingDetourCountsHops(t *testing.T) {
	for sites := 1; sites <= 40; sites++ {
		for caches := 1; caches <= sites; caches++ {
			total := 0
			for site := range sites {
				nearest := sites
				for c := range caches {
					d := (site - c*sites/caches + sites) % sites
					nearest = min(nearest, d, sites-d)
				}
				total += nearest
			}
			if got, want := ringDetour(sites, caches), float64(total)/float64(sites); got != want {
				t.Fatalf("%d caches on %d sites: got %v, want %v", caches, sites, got, want)
			}
		}
	}
}

func TestLeastBudget(t *testing.T) {
	for _, q := range []question{
		{500, 0.9, 0, []int{8, 1}, []float64{1, 4.5, 8}},
		{300, 0.6, 0, []int{12, 3, 1}, []float64{1, 2, 4, 8}},
	} {
		c, _ := Zipf(q.items, q.zipf, itemSize)
		for _, target := range []float64{1, 2.5, 4, 7} {
			budget, err := LeastBudget(t.Context(), c, q.network(), target)
			if err != nil || budget%itemSize != 0 {
				t.Fatal(budget, err)
			}
			q.slots = budget / itemSize
			enough := q.plan(t).MeanHops
			q.slots--
			if short := q.plan(t).MeanHops; enough > target+1e-9 || short <= target {
				t.Errorf("%v gives %v, and one more item %v, for a target of %v", q, short, enough, target)
			}
		}
	}
}

func TestTheLargestInputsDoNotOverflow(t *testing.T) {
	c, err := Zipf(1000, zipf.MaxExponent, 1<<49)
	if err != nil {
		t.Fatal(err)
	}
	n := Network{Access: []Access{{Caches: maxCaches}}, Hops: []float64{0, minGap, maxHops}}
	p, err := New(t.Context(), c, n, 1<<50, 1)
	if err != nil || p.K != 0 || p.Tiers[1].Items != 2 || math.IsNaN(p.Newton.Root+p.ClosedForm.Root+p.BoundHops) {
		t.Errorf("got %+v, %v", p, err)
	}
}

func TestCancellation(t *testing.T) {
	q := paper(1, 16, 1000)
	p := q.plan(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, planning := New(ctx, p.problem.Catalogue, q.network(), itemSize, 1)
	_, searching := LeastBudget(ctx, p.problem.Catalogue, q.network(), 3)
	_, drawing := DefaultStreaming().lastArrival(ctx, []int{0}, []float64{1})
	for _, err := range []error{planning, searching, drawing, p.Simulate(ctx, DefaultStreaming(), func(float64) {})} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}

func BenchmarkPlan(b *testing.B) {
	for name, q := range map[string]question{
		"paper":   paper(0.9, 32, 20000),
		"10M":     {10_000_000, 0.8, 150_000, []int{1000, 1}, []float64{1, 4.5, 8}},
		"5-tiers": {1_000_000, 0.8, 150_000, []int{1024, 128, 16, 4, 1}, []float64{1, 2, 3.5, 5, 7, 10}},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if !q.plan(b).Optimal {
					b.Error("not exact")
				}
			}
		})
	}
}
