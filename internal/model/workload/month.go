package workload

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/model/vodmonth"
)

// monthBudget is the middle one of the paper's three leases.
var monthBudget = Budget{text: "5%", percent: 5}

// IsMonth reports whether Load takes the argument for the synthetic month, as it
// does when it reads "month" or "month:TENANTS" and names no file.
func IsMonth(arg string) bool {
	info, err := os.Stat(arg)
	family, _ := topology.SplitSpec(arg)
	return family == "month" && (err != nil || info.IsDir())
}

func loadGraph(arg string, seed uint64) (*topology.Graph, error) {
	if !IsMonth(arg) {
		return topology.Load(arg, seed)
	}
	if _, tenants := topology.SplitSpec(arg); tenants != "" {
		return nil, fmt.Errorf("%s: --trace replaces the films that the tenants own: write month alone", words.Quote(arg))
	}
	return vodmonth.Network()
}

func loadMonth(arg string, o Options) (*scenario.Scenario, error) {
	_, written := topology.SplitSpec(arg)
	tenants, err := strconv.Atoi(cmp.Or(written, "0"))
	if err != nil || tenants < 0 || tenants > tenancy.Max {
		return nil, fmt.Errorf("%s: write month, or month:TENANTS with up to %d tenants", words.Quote(arg), tenancy.Max)
	}
	if o.Items != 0 || o.Zipf != nil || o.Drift > 0 || o.Rate != 0 || o.Entries != "" || o.Origins != "" {
		return nil, errors.New("month has its own demand: leave out --items, --zipf, --drift, --rate, --entries and --origins; --trace-span sets its pace")
	}
	s, err := vodmonth.Generate(o.Draw)
	if err != nil {
		return nil, err
	}
	g, err := vodmonth.Network()
	if err != nil {
		return nil, err
	}
	if s.Links, err = g.Priced(o.Cost, o.Draw); err != nil {
		return nil, fmt.Errorf("--cost: %w", err)
	}
	for i := range s.Items {
		s.Items[i].Size = cmp.Or(o.ItemSize, s.Items[i].Size)
	}
	if o.TraceSpan > 0 {
		stretch(s, o.TraceSpan)
	}
	s.Budget = cmp.Or(o.Budget, monthBudget).Bytes(s)
	vodmonth.Provision(s)
	if tenants > 0 {
		vodmonth.Split(s, tenants, o.Draw)
	}
	noticef(s, "the month is synthetic: %d requests for %d films in %d cities, fitted to the statistics that Claeys et al. publish of their trace",
		vodmonth.Requests, vodmonth.Films, vodmonth.Cities)
	return s, nil
}

// stretch makes a recording in memory last for span.
func stretch(s *scenario.Scenario, span time.Duration) {
	factor, requests := float64(span)/float64(s.Duration), s.Trace.(scenario.Recording)
	for i := range requests {
		requests[i].At = time.Duration(float64(requests[i].At) * factor)
	}
	for i := range s.Demand {
		s.Demand[i].Rate /= factor
	}
	s.Duration = span
}
