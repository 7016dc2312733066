package compare

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/model/workload"
)

const (
	paperRounds      = 600
	leastPaperRounds = 6 // two for each phase
)

var (
	paperPolicies = []string{agents, "paper"}
	paperPhases   = []string{"uneven rates", "equal rates", "budget cut"}
)

// Reproduction is the result of Reproduce: the two experiments in section VI of
// Mai, Ioannidis, Pesavento and Benmohamed (arXiv 1810.07229).
type Reproduction struct {
	Version  int         `json:"version"`
	Rounds   int         `json:"rounds"`
	Answer   []string    `json:"answer"`
	Networks []Network   `json:"networks"` // in the paper's order
	Changing *Comparison `json:"changing"`
	Phases   []Phase     `json:"phases"` // of Changing
}

// Network is one of the nine. Each seed draws its costs and demand afresh, and
// its links too if it is a random graph.
type Network struct {
	Name           string `json:"name"`
	BudgetBytes    int64  `json:"budget_bytes"`
	EqualSizeRatio Stat   `json:"equal_size_ratio"` // the bound with equal sizes ÷ the bound
	Policies       []Row  `json:"policies"`
}

// Phase is a third of the changing experiment.
type Phase struct {
	Name   string    `json:"name"`
	Ratios []float64 `json:"ratios"` // gain ÷ bound in its second half, in the order of the policies
}

// Reproduce runs both experiments. By default it runs game and paper, with one
// seed. It does not read the plan's Budgets and Sweep.
func Reproduce(ctx context.Context, p Plan) (*Reproduction, error) {
	if len(p.Policies) == 0 {
		p.Policies = paperPolicies
	}
	p.Seeds, p.Options.Rounds = cmp.Or(p.Seeds, 1), cmp.Or(p.Options.Rounds, paperRounds)
	variants, err := p.variants()
	if err != nil {
		return nil, err
	}
	if p.Options.Rounds < leastPaperRounds {
		return nil, fmt.Errorf("--rounds %d is too few for the paper's three phases: give at least %d", p.Options.Rounds, leastPaperRounds)
	}
	s, err := workload.Load(ctx, "paper:"+topology.PaperChanging, workload.Options{Draw: p.Options.Seed})
	if err != nil {
		return nil, err
	}
	phase := time.Duration(p.Options.Rounds/len(paperPhases)) * cmp.Or(p.Options.Round, time.Second)
	for i := range s.Events {
		s.Events[i].At = time.Duration(i+1) * phase
	}
	trials := []*trial{{s: s, options: p.Options, variants: variants, seeds: p.Seeds, detailed: true}}
	for _, name := range topology.PaperNetworks {
		for draw := range uint64(p.Seeds) {
			t := &trial{options: p.Options, variants: variants, seeds: 1, equalSizes: true}
			t.options.Seed += draw
			if t.s, err = workload.Load(ctx, "paper:"+name, workload.Options{Draw: t.options.Seed}); err != nil {
				return nil, err
			}
			trials = append(trials, t)
		}
	}
	if err := execute(ctx, trials, p.Jobs, p.Progress); err != nil {
		return nil, err
	}

	r := &Reproduction{Version: formatVersion, Rounds: p.Options.Rounds, Changing: newComparison(trials[:1])}
	for i, name := range topology.PaperNetworks {
		r.Networks = append(r.Networks, newNetwork(name, trials[1+i*p.Seeds:][:p.Seeds]))
	}
	for i, name := range paperPhases {
		r.Phases = append(r.Phases, newPhase(name, r.Changing.Budgets[0].Policies, (float64(i)+0.5)*phase.Seconds(), float64(i+1)*phase.Seconds()))
	}
	r.Answer = r.answer()
	return r, nil
}

func newNetwork(name string, draws []*trial) Network {
	n := Network{Name: name, BudgetBytes: draws[0].s.Budget}
	for i, v := range draws[0].variants {
		var runs []Measurement
		for _, t := range draws {
			runs = append(runs, t.runs[i]...)
		}
		n.Policies = append(n.Policies, newRow(v, runs))
	}
	n.EqualSizeRatio = stat(n.Policies[0].Runs, func(m Measurement) float64 { return share(m.EqualSizeBound, m.Bound) })
	return n
}

// newPhase covers the samples that end after from and by until, in seconds.
func newPhase(name string, rows []Row, from, until float64) Phase {
	phase := Phase{Name: name}
	for _, row := range rows {
		var sum Sample
		for _, sample := range row.Series {
			if sample.Seconds > from && sample.Seconds <= until*(1+1e-9) {
				sum.add(sample, 1)
			}
		}
		phase.Ratios = append(phase.Ratios, share(sum.Gain, sum.Bound))
	}
	return phase
}

// DropSeries leaves the samples over time out of the JSON. A report needs them.
func (r *Reproduction) DropSeries() { r.Changing.DropSeries() }

func (r *Reproduction) answer() []string {
	var lines []string
	for i, row := range r.Networks[0].Policies {
		ahead := 0
		for _, n := range r.Networks {
			if n.Policies[i].Ratio.Mean > n.EqualSizeRatio.Mean {
				ahead++
			}
		}
		mean := stat(r.Networks, func(n Network) float64 { return n.Policies[i].Ratio.Mean }).Mean
		lines = append(lines, fmt.Sprintf("%v averages %s of the bound, and beats the equal-size optimum on %d of %d networks.", row.Variant, words.Percent(mean), ahead, len(r.Networks)))
	}
	equal := stat(r.Networks, func(n Network) float64 { return n.EqualSizeRatio.Mean }).Mean
	return append(lines, fmt.Sprintf("The equal-size optimum averages %s.", words.Percent(equal)))
}

// caveat explains why the published rule's figures differ from the published ones.
func (r *Reproduction) caveat() string {
	const convergedRounds = 10_000
	text := "These are gains on real requests with whole items; the paper plots fractional placements."
	if r.Rounds < convergedRounds {
		text += fmt.Sprintf("\nThe published rule needs thousands of rounds to settle: --rounds %d takes about %.0f times as long.", convergedRounds, float64(convergedRounds)/float64(r.Rounds))
	}
	return text
}

func (r *Reproduction) setting() string {
	return fmt.Sprintf("%s; %s of each network", words.Count(r.Rounds, "round"), words.Count(len(r.Networks[0].Policies[0].Runs), "draw"))
}
