package equipment

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/video/equipment/hitratio"
)

// thesisTransport is table 4.2, in dollars.
var thesisTransport = Transport{10_000, 25_000, 10_000, 6, 16, 10, 75}

func example() *Problem {
	return &Problem{
		Files: 5000, NewFiles: 50, FileSize: 2.53, Curve: hitratio.Default, OriginStartup: 20_000, Transport: thesisTransport,
		Sites: []Site{
			{"a", 18, 12_000, 40, 2, Unlimited, Unlimited},
			{"b", 4, 20_000, 10, 1, Unlimited, Unlimited},
			{"c", 12, 8000, 30, 3, Unlimited, Unlimited},
		},
		Models: []Model{{"small", 2, 2, 8000}, {"large", 4, 6, 17_000}},
	}
}

// draw takes a network from the ranges of the thesis's table 4.3.
func draw(seed uint64, sites, models int) *Problem {
	random := rand.New(rand.NewPCG(seed, 0))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	p := example()
	p.Files, p.NewFiles, p.OriginStartup = math.Round(between(1000, 10000)), math.Round(between(0, 100)), between(6000, 36_000)
	p.Sites, p.Models = nil, nil
	perGbps, perTB := between(0, 4000), between(0, 3000)
	for j := range models {
		streaming, storage := between(1, 5), between(1, 11)
		p.Models = append(p.Models, Model{fmt.Sprint("m", j), streaming, storage, perGbps*streaming + perTB*storage})
	}
	for i := range sites {
		p.Sites = append(p.Sites, Site{fmt.Sprint("s", i), between(1, 20), between(6000, 36_000), between(0, 50), between(0, 5), Unlimited, Unlimited})
	}
	return p
}

// limit gives about half the sites an uplink below their demand and, if racks
// is set, some a limit of servers, which may make the problem impossible.
func limit(p *Problem, seed uint64, racks bool) *Problem {
	random := rand.New(rand.NewPCG(seed, 1))
	for i := range p.Sites {
		s := &p.Sites[i]
		if random.IntN(2) == 0 {
			s.Uplink = s.Demand * (0.01 + 0.99*random.Float64())
		}
		if racks && random.IntN(2) == 0 {
			p.Sites[i].MaxServers = float64(random.IntN(7))
		}
	}
	return p
}

func solve(t testing.TB, p *Problem, name string) *Design {
	t.Helper()
	method, err := ParseMethod(name)
	if err != nil {
		t.Fatal(err)
	}
	d, err := Solve(t.Context(), p, method, false)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func (d *Design) summary() string {
	text := fmt.Sprintf("%.4f:", d.Cost/1000)
	for _, s := range d.Sites {
		text += fmt.Sprintf(" %d%s", s.Servers, s.Model)
	}
	return fmt.Sprintf("%s, origin %d%s", text, d.Origin.Servers, d.Origin.Model)
}

func TestVectors(t *testing.T) {
	limited := example()
	limited.Sites[1].Uplink = 1
	for _, method := range []string{"exact", "FS"} {
		if d := solve(t, example(), method); d.summary() != "273.3939: 9small 0 0, origin 8small" || !d.Optimal {
			t.Errorf("%s: %s", method, d.summary())
		}
		if d := solve(t, limited, method); d.summary() != "293.7422: 9small 2small 0, origin 7small" || !d.Optimal {
			t.Errorf("%s with an uplink: %s", method, d.summary())
		}
	}
	if d := solve(t, example(), "CoFDH"); !strings.HasPrefix(d.summary(), "303.6459:") || d.Optimal || math.Abs(d.Gap-(1-273.3939/303.6459)) > 1e-6 || math.Abs(d.Excess()-(303.6459/273.3939-1)) > 1e-6 {
		t.Errorf("CoFDH: %s, gap %g", d.summary(), d.Gap)
	}
	if got := fmt.Sprintf("%.6f %.4f", thesisTransport.uplinkPrice(30)/1000, thesisTransport.deliveryPrice(2)/1000); got != "2.338625 2.0012" {
		t.Errorf("transport prices: %s", got)
	}
	for size, want := range map[[3]float64][]float64{{5, 2, 5}: {100_000, 4, 500, 202, 350}, {5, 6, 20}: {24_883_200_000, 12, 18_000, 681, 1900}} {
		for i, m := range Methods()[1:] {
			if got := m.steps(size[0], size[1], size[2]); got != want[i] {
				t.Errorf("table 4.1, %v, %s: %g, want %g", size, m.Name, got, want[i])
			}
		}
	}
}

// audit prices a design straight from the formulas, and checks its limits and sums.
func audit(t *testing.T, p *Problem, d *Design) {
	t.Helper()
	model := func(name string) Model {
		return p.Models[max(0, slices.IndexFunc(p.Models, func(m Model) bool { return m.Name == name }))]
	}
	library, total, misses, listed := p.Files*p.FileSize/1000, p.OriginStartup, 0.0, d.Origin.Cost
	for i, s := range p.Sites {
		m, n := model(d.Sites[i].Model), float64(d.Sites[i].Servers)
		hit := min(n*m.Streaming/s.Demand, p.Curve.At(p.Library(), n*m.Storage/library))
		miss := (1 - hit) * s.Demand
		total += s.Startup*min(n, 1) + m.Price*n + miss*p.Transport.uplinkPrice(s.OriginDistance) + s.Demand*p.Transport.deliveryPrice(s.ClientDistance)
		misses, listed = misses+miss, listed+d.Sites[i].Cost
		if miss > s.Uplink+1e-6 || n > s.MaxServers || math.Abs(hit-d.Sites[i].HitRatio) > 1e-9 {
			t.Errorf("%s: %+v for %+v", d.Method, d.Sites[i], s)
		}
	}
	m := model(d.Origin.Model)
	total += m.Price * math.Ceil(max(misses/m.Streaming, library/m.Storage)-1e-9)
	parts := d.Costs.Startup + d.Costs.SiteServers + d.Costs.OriginServers + d.Costs.Uplinks + d.Costs.Delivery
	for _, sum := range []float64{total, listed, parts} {
		if math.Abs(sum-d.Cost) > 0.01*float64(len(p.Sites)+5) {
			t.Errorf("%s costs %f, but the formulas give %f, its rows %f and its parts %f", d.Method, d.Cost, total, listed, parts)
		}
	}
}

func TestExactEqualsFullSearch(t *testing.T) {
	solved, searched := 0, 0
	for seed := range uint64(1200) {
		p := draw(seed, 1+int(seed%4), 1+int(seed/4%2))
		if seed%4 < 3 {
			p = draw(seed, 1+int(seed%4), 1+int(seed/4%4))
		}
		if seed%3 > 0 {
			limit(p, seed, seed%3 == 2)
		}
		if seed%5 == 0 { // round numbers, and so ties
			for i := range p.Sites {
				p.Sites[i].Demand, p.Sites[i].Startup, p.Sites[i].OriginDistance = math.Ceil(p.Sites[i].Demand), 0, 10
			}
			for j := range p.Models {
				m := &p.Models[j]
				m.Streaming, m.Price = math.Round(m.Streaming), 2000*math.Round(m.Price/4000)
			}
		}
		c, err := newCosts(p)
		if _, impossible := errors.AsType[Faults](err); impossible && seed%3 == 2 {
			continue
		}
		exact, full := solve(t, p, "exact"), solve(t, p, "fs")
		if math.Abs(exact.Cost-full.Cost) > 0.011 || !exact.Optimal {
			t.Fatalf("seed %d: exact %s, full search %s", seed, exact.summary(), full.summary())
		}
		for _, m := range Methods() {
			d := solve(t, p, m.Name)
			audit(t, p, d)
			if d.Cost < exact.Cost-0.011 || t.Failed() {
				t.Fatalf("seed %d: %s gives %s, exact %s", seed, m.Name, d.summary(), exact.summary())
			}
		}
		// Out of states, it must still give a true bound.
		stopped, bound, _ := c.solveExactly(t.Context(), int(seed%7))
		if bound > full.Cost+0.011 || stopped.total < full.Cost-0.011 {
			t.Fatalf("seed %d: the optimum %f is not between %f and %f", seed, full.Cost, bound, stopped.total)
		}
		solved++
		if stopped.total > full.Cost+0.011 {
			searched++
		}
	}
	if solved < 1000 || searched < 30 {
		t.Errorf("only %d cases were possible, and %d needed the search", solved, searched)
	}
}

func TestLargeAndTiedProblemsAreProved(t *testing.T) {
	alike := example()
	alike.Sites = slices.Repeat(alike.Sites, 300)
	for _, p := range []*Problem{draw(1, 100, 10), limit(draw(2, 100, 10), 2, false), draw(3, 1000, 20), alike} {
		d := solve(t, p, "exact")
		audit(t, p, d)
		if !d.Optimal {
			t.Errorf("%d sites: a gap of %g", len(p.Sites), d.Gap)
		}
	}
}

func TestAdviceMakesAnImpossibleSitePossible(t *testing.T) {
	advice, tried := regexp.MustCompile(`raise uplink to (\S+ \w+/s)(?:, or max_servers to (\d+))?`), 0
	for seed := range uint64(400) {
		p := limit(draw(seed, 1, 3), seed, true)
		if seed%10 == 0 {
			p.Sites[0].Uplink = 0
		}
		_, err := newCosts(p)
		if err == nil {
			continue
		}
		tried++
		match, site := advice.FindStringSubmatch(err.Error()), p.Sites[0]
		rate, _ := units.ParseRate(match[1])
		possible := func(uplink, servers float64) bool {
			p.Sites[0].Uplink, p.Sites[0].MaxServers = uplink, servers
			_, err := newCosts(p)
			return err == nil
		}
		if uplink := rate.Bits() / 1e9; !possible(uplink, site.MaxServers) || possible(0.98*uplink, site.MaxServers) {
			t.Errorf("seed %d: not the least uplink: %v", seed, err)
		}
		if n, _ := strconv.ParseFloat(match[2], 64); n > 0 && (!possible(site.Uplink, n) || possible(site.Uplink, n-1)) {
			t.Errorf("seed %d: not the fewest servers: %v", seed, err)
		}
	}
	if tried < 40 {
		t.Errorf("only %d cases were impossible", tried)
	}
}

func TestRefusals(t *testing.T) {
	for want, change := range map[string]func(*Problem){
		"models[1].storage: the library": func(p *Problem) { p.Models[1].Storage = 1e-6 },
		"sites[2].demand: 1000 Tbit/s":   func(p *Problem) { p.Sites[2].Demand = 1e6 },
		"models[0].name: the sites":      func(p *Problem) { p.Models[0].Storage, p.Sites = 0.001, slices.Repeat(p.Sites, 1000) },
		"use the method exact":           func(p *Problem) { p.Sites = slices.Repeat(p.Sites, 10) },
	} {
		p := example()
		change(p)
		if _, err := Solve(t.Context(), p, Methods()[1], false); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	p := draw(1, 2000, 20) // which full search would never finish
	if _, err := Solve(ctx, p, Methods()[0], true); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	c, _ := newCosts(p)
	for _, m := range Methods()[1:] {
		m.run(c, ctx)
	}
}

func TestExtrapolationIsNoted(t *testing.T) {
	p := example()
	if notes := solve(t, p, "exact").Notices; len(notes) > 0 {
		t.Error(notes)
	}
	p.Models, p.Sites = []Model{{"fast", 20, 0.5, 5000}}, slices.Repeat(p.Sites, 30)
	if notes := solve(t, p, "exact").Notices; len(notes) != 1 || !strings.Contains(notes[0], "extrapolated") {
		t.Error(notes)
	}
}

// Each search improves on the plain choice, and IRH comes nearest.
func TestHeuristicsComeNear(t *testing.T) {
	const networks = 30
	gaps := map[string]float64{}
	for seed := range uint64(networks) {
		for _, m := range Methods()[2:] {
			gaps[m.Name] += solve(t, draw(seed, 25, 4), m.Name).Excess() / networks
		}
	}
	if gaps["irh"] > 0.01 || gaps["irh"] > min(gaps["gs"], gaps["igs"]) || max(gaps["gs"], gaps["igs"]) > 0.7*gaps["cofdh"] {
		t.Error(gaps)
	}
}
