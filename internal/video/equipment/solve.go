package equipment

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
)

// Method is a way to find a design.
type Method struct {
	Name, Title string

	run func(*costs, context.Context) choice // nil for the exact solver
	// steps is the worst case of the thesis's table 4.1, for n sites, w models
	// and at most u servers at a site. Past maxSteps, the method is refused.
	steps    func(n, w, u float64) float64
	maxSteps float64
}

const (
	// maxSearchSteps and maxHeuristicSteps refuse a method that would seem to hang.
	maxSearchSteps    = 1e9
	maxHeuristicSteps = 2e10
)

// Methods lists the exact solver, which is the default, and then the thesis's.
func Methods() []Method {
	return []Method{
		{Name: "exact", Title: "exact solver"},
		{"fs", "full search", (*costs).fullSearch, func(n, w, u float64) float64 { return math.Pow(w*u, n) }, maxSearchSteps},
		{"cofdh", "central or fully distributed", (*costs).centralOrDistributed, func(_, w, _ float64) float64 { return 2 * w }, math.Inf(1)},
		{"gs", "greedy search", (*costs).greedy, func(n, w, u float64) float64 { return n * n * w * w * u }, maxHeuristicSteps},
		{"irh", "integer relaxation", (*costs).integerRelaxation, func(n, w, u float64) float64 { return n*n*(w+1+u) + w }, maxHeuristicSteps},
		{"igs", "improved greedy search", (*costs).improvedGreedy, func(n, w, u float64) float64 { return n * n * (w*w + 2*u) }, maxHeuristicSteps},
	}
}

// ParseMethod finds a method by its name, in any letter case.
func ParseMethod(name string) (Method, error) {
	var names []string
	for _, m := range Methods() {
		if strings.EqualFold(m.Name, strings.TrimSpace(name)) {
			return m, nil
		}
		names = append(names, m.Name)
	}
	return Method{}, fmt.Errorf("there is no method %s: %s", words.Quote(name), words.Suggest(name, names))
}

func (c *costs) tooLargeFor(m Method) bool {
	most := 0
	for _, spans := range c.spans {
		for _, s := range spans {
			most = max(most, s.high)
		}
	}
	// The table leaves out the choice of no servers.
	return m.run != nil && m.steps(float64(len(c.Sites)), float64(len(c.Models)), float64(most+1)) > m.maxSteps
}

// Solve finds a design. Whatever the method, the exact solver supplies the lower
// bound. With compare, it also prices the design of every method that the problem
// is not too large for. If the input must change, the error is a Faults.
func Solve(ctx context.Context, p *Problem, method Method, compare bool) (*Design, error) {
	c, err := newCosts(p)
	if err != nil {
		return nil, err
	}
	if c.tooLargeFor(method) {
		return nil, fmt.Errorf("%s could take over %.0g steps for %s and %s: use the method exact, which finds the cheapest design",
			method.Title, method.maxSteps, words.Count(len(p.Sites), "site"), words.Count(len(p.Models), "model"))
	}
	best, bound, err := c.solveExactly(ctx, maxStates)
	if err != nil {
		return nil, err
	}
	chosen, outcomes := best, []Outcome(nil)
	for _, m := range Methods() {
		if m.Name != method.Name && (!compare || c.tooLargeFor(m)) {
			continue
		}
		d := best
		if m.run != nil {
			d = m.run(c, ctx)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if m.Name == method.Name {
			chosen = d
		}
		if compare {
			outcomes = append(outcomes, Outcome{m.Name, cents(d.total), gap(d.total, bound)})
		}
	}
	design := c.describe(chosen, bound)
	design.Method, design.Methods = method.Name, outcomes
	return design, nil
}

// sumError is the share of a cost that rounding can add to it.
const sumError = 1e-10

// gap is how far a cost lies above the bound, as a share of the cost. It is 0
// within the error of the sums.
func gap(cost, bound float64) float64 {
	if cost <= bound*(1+sumError) {
		return 0
	}
	return 1 - max(bound, 0)/cost
}
