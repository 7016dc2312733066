package compare

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/simulate/sim"
)

// Limits on a plan.
const (
	MaxSeeds   = 1000
	MaxBudgets = 100
	MaxJobs    = 1024
)

const (
	defaultSeeds  = 3
	defaultRounds = 300

	// The policies that the answer is about.
	agents    = "game"
	reference = "lru"
)

// DefaultPolicies are the agents, the stock store, and the strongest baselines of each kind.
var DefaultPolicies = []string{agents, reference, "lfu", "s3-fifo", "lcd", "greedy", "w-tinylfu"}

// Plan says what to compare. Each zero field takes a default, except within Options.
type Plan struct {
	Policies []string          // names, or "all"
	Sizings  []string          // of the baselines: names, or "all"; by default equal, and the best tuned one
	Budgets  []workload.Budget // the first is reported in detail
	Sweep    bool              // add ¼, ½, 2 and 4 times the first budget, with one seed each
	Seeds    int               // how many, counting up from Options.Seed
	// Options apply to every run; their Policy and Sizing are not read. With
	// Rounds at zero, a run is long enough for the scenario's events.
	Options sim.Options

	Jobs     int                 // runs at once; by default one a core, as memory allows
	Progress func(share float64) // called from any goroutine with the share that is done
}

// Variant is a policy and, for a baseline, how it divides the budget.
type Variant struct {
	Policy string     `json:"policy"`
	Sizing sim.Sizing `json:"sizing,omitempty"`
}

func (v Variant) String() string {
	if v.Sizing == "" || v.Sizing == sim.Equal {
		return v.Policy
	}
	if v.Sizing == sim.Tuned {
		return "tuned " + v.Policy
	}
	return v.Policy + " by " + string(v.Sizing)
}

func (v Variant) adaptive() bool { return v.Sizing == "" }

// Check reports the first part of the plan that is wrong for any scenario.
func (p Plan) Check() error {
	_, err := p.variants()
	return err
}

// variants checks the plan, and lists what it compares without repeats.
func (p Plan) variants() ([]Variant, error) {
	switch {
	case p.Seeds < 0 || p.Seeds > MaxSeeds:
		return nil, fmt.Errorf("--seeds %d is out of range: give 1 to %d", p.Seeds, MaxSeeds)
	case p.Jobs < 0 || p.Jobs > MaxJobs:
		return nil, fmt.Errorf("--jobs %d is out of range: give 1 to %d", p.Jobs, MaxJobs)
	case len(p.Budgets) > MaxBudgets:
		return nil, fmt.Errorf("--budget lists %d budgets: give at most %d", len(p.Budgets), MaxBudgets)
	}
	if err := p.Options.Check(); err != nil {
		return nil, fmt.Errorf("--%w", err)
	}
	policies, err := pick("--policy", p.Policies, sim.PolicyNames(), DefaultPolicies)
	if err != nil {
		return nil, err
	}
	sizings, err := pick("--sizing", p.Sizings, sim.Sizings(), []sim.Sizing{sim.Equal})
	if err != nil {
		return nil, err
	}
	var variants []Variant
	for _, name := range policies {
		if sim.Policies()[slices.Index(sim.PolicyNames(), name)].Adaptive {
			variants = append(variants, Variant{Policy: name})
			continue
		}
		for _, sizing := range sizings {
			variants = append(variants, Variant{name, sizing})
		}
	}
	return variants, nil
}

// pick finds the known names that words spell, in any letter case and with or
// without hyphens.
func pick[T ~string](flag string, terms []string, known, defaults []T) ([]T, error) {
	if len(terms) == 0 {
		return defaults, nil
	}
	bare := strings.NewReplacer("-", "", "_", "", " ", "").Replace
	var picked []T
	for _, word := range terms {
		found, names := false, []string{"all"}
		for _, name := range known {
			names = append(names, string(name))
			if strings.EqualFold(bare(word), bare(string(name))) || strings.EqualFold(bare(word), "all") {
				found = true
				if !slices.Contains(picked, name) {
					picked = append(picked, name)
				}
			}
		}
		if !found {
			return nil, fmt.Errorf("%s: there is no %s: choose from %s", flag, words.Quote(word), strings.Join(names, ", "))
		}
	}
	return picked, nil
}

// Notices returns a line for each part of s that the runs would leave out.
func (p Plan) Notices(s *scenario.Scenario) []string {
	return sim.Notices(s, p.withDefaults(s).Options)
}

func (p Plan) withDefaults(s *scenario.Scenario) Plan {
	if len(p.Budgets) == 0 {
		p.Budgets = []workload.Budget{{}}
	}
	if s.Trace != nil { // every seed replays the same requests
		p.Seeds, p.Options.Rounds = cmp.Or(p.Seeds, 1), cmp.Or(p.Options.Rounds, sim.Defaults().Rounds)
		return p
	}
	rounds := defaultRounds
	if len(s.Events) > 0 { // the last event comes two thirds of the way through
		last := s.Events[len(s.Events)-1].At / cmp.Or(p.Options.Round, time.Second)
		rounds = max(rounds, int(min(last+last/2, sim.MaxRounds)))
	}
	p.Seeds, p.Options.Rounds = cmp.Or(p.Seeds, defaultSeeds), cmp.Or(p.Options.Rounds, rounds)
	return p
}

// sweep leaves out budgets that cannot be had: over the limit, or under the tenants' leases.
func sweep(s *scenario.Scenario) []*scenario.Scenario {
	var swept []*scenario.Scenario
	for _, factor := range []float64{0.25, 0.5, 2, 4} {
		budget, err := workload.ParseBudget(strconv.FormatFloat(math.Ceil(factor*float64(s.Budget)), 'f', 0, 64))
		if err != nil {
			continue
		}
		if budgeted, err := budget.Apply(s); err == nil {
			swept = append(swept, budgeted)
		}
	}
	return swept
}
