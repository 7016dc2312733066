package web

import (
	"cmp"
	"html/template"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/api/pbconv"
	pb "github.com/ndncache/ndncache/proto"
)

// The lengths of the lists. Every node has a row.
const (
	mostFaults = 12
	mostLinks  = 10
	mostItems  = 10
)

// dashboard is what the page shows. A figure that is not known is NaN.
type dashboard struct {
	Node, Version string
	At            time.Time
	Failure       string // why there is nothing else

	Severity             severity
	Faults               []fault
	FaultCount           int
	Answering            int
	Budget, Stored       float64
	Credit, Items        float64
	Saved, SavedAllAlong float64 // shares: of the last minute, and since the agents started
	Hits, Traffic        float64 // a second: Interests answered, and bytes on all links
	Advice               *pb.Advice
	Sideways             *pb.Sideways

	Topology, Savings template.HTML
	Nodes             []nodeRow
	Tenants           []tenantRow
	Links             []link // busiest first
	LinkCount         int
	TopItems          []itemRow
}

// Playing reports whether there was traffic in the last minute.
func (d dashboard) Playing() bool { return sane(d.Saved) }

// Flowing reports whether the links carry Data now.
func (d dashboard) Flowing() bool { return d.Traffic > 0 }

// Used reports whether there has ever been traffic.
func (d dashboard) Used() bool { return sane(d.SavedAllAlong) }

type nodeRow struct {
	Name, State            string
	Severity               severity
	Stored, Credit, Wanted float64
	Items                  float64
	Interests, HitShare    float64 // of late
	// Stored and Credit as shares of the largest in the cluster.
	StoredBar, CreditBar float64
}

type tenantRow struct {
	Name, Prefix          string
	Lease, Stored, Pinned float64
	HitShare              float64 // since the lease began
}

type itemRow struct {
	Name             string
	Holders          []string
	Stored, Requests float64
	worth            float64 // in cost a second, at most
}

func (s *snapshot) dashboard() dashboard {
	d := dashboard{Node: s.own.GetName(), Version: s.own.GetVersion(), At: s.at.UTC()}
	if s.err != nil {
		d.Failure, d.Severity = s.err.Error(), critical
		return d
	}
	faults := faultsOf(s.cluster, s.at)
	d.Faults, d.FaultCount = first(faults, mostFaults), len(faults)
	if len(faults) > 0 {
		d.Severity = faults[0].Severity
	}
	d.Budget, d.Advice, d.Hits, d.Traffic = float64(s.cluster.GetBudgetBytes()), s.cluster.GetAdvice(), math.NaN(), math.NaN()
	d.Sideways = pbconv.SumSideways(s.cluster)

	var allAlong costs
	for _, n := range s.cluster.GetNodes() {
		allAlong = costs{allAlong.saved + orZero(n.GetSavedCost()), allAlong.fetched + orZero(n.GetFetchedCost())}
		d.Hits = addKnown(d.Hits, s.rates.of(counter{hits, n.GetName(), ""}))
		if n.GetAlive() {
			d.Answering++
		}
	}
	past := historyOf(s.cluster, s.at)
	d.Saved, d.SavedAllAlong, d.Savings = past.sum(0, samplesAMinute).share(), allAlong.share(), past.chart()

	d.Nodes, d.TopItems = nodeRows(s.cluster, s.rates, faults), topItems(s.cluster)
	for _, n := range d.Nodes {
		d.Stored, d.Credit, d.Items = d.Stored+orZero(n.Stored), d.Credit+orZero(n.Credit), d.Items+orZero(n.Items)
	}
	for _, t := range s.cluster.GetTenants() {
		d.Tenants = append(d.Tenants, tenantRow{
			t.GetName(), t.GetPrefix(), float64(t.GetLeaseBytes()), float64(t.GetStoredBytes()), float64(t.GetPinnedBytes()),
			min(float64(t.GetHits())/float64(t.GetRequests()), 1),
		})
	}
	links := linksOf(s.cluster, s.rates)
	d.Topology = topology(d.Nodes, links)
	for _, l := range links {
		d.Traffic = addKnown(d.Traffic, l.Rate())
	}
	slices.SortStableFunc(links, func(a, b link) int { return cmp.Compare(b.OfBusiest, a.OfBusiest) })
	d.Links, d.LinkCount = first(links, mostLinks), len(links)
	return d
}

func nodeRows(cluster *pb.ClusterStatus, measured rates, faults []fault) (rows []nodeRow) {
	worst := map[string]severity{}
	for _, f := range faults {
		worst[f.Node] = max(worst[f.Node], f.Severity)
	}
	largest, nan := 0.0, math.NaN()
	for _, n := range cluster.GetNodes() {
		hit, missed := measured.of(counter{hits, n.GetName(), ""}), measured.of(counter{misses, n.GetName(), ""})
		row := nodeRow{
			Name: n.GetName(), State: n.GetState(), Severity: worst[n.GetName()],
			Stored: float64(n.GetStoredBytes()), Credit: float64(n.GetCreditBytes()), Wanted: float64(n.GetWantedBytes()),
			Items: float64(n.GetStoredItems()), Interests: hit + missed, HitShare: hit / (hit + missed),
		}
		if !n.GetAlive() {
			row.State, row.Stored, row.Credit, row.Wanted, row.Items = "silent", nan, nan, nan, nan
		} else if !n.GetAttached() {
			row.State = "no forwarder"
		}
		rows, largest = append(rows, row), max(largest, orZero(row.Stored), orZero(row.Credit))
	}
	for i, row := range rows {
		rows[i].StoredBar, rows[i].CreditBar = orZero(row.Stored/largest), orZero(row.Credit/largest)
	}
	return rows
}

// topItems merges the nodes' own lists, so it misses the copies that are on none.
func topItems(cluster *pb.ClusterStatus) []itemRow {
	byName := map[string]itemRow{}
	for _, n := range cluster.GetNodes() {
		for _, item := range n.GetTopItems() {
			row, stored := byName[item.GetName()], orZero(float64(item.GetStoredBytes()))
			byName[item.GetName()] = itemRow{
				Name: item.GetName(), Holders: append(row.Holders, n.GetName()), Stored: row.Stored + stored,
				Requests: row.Requests + orZero(item.GetRequestsPerSecond()), worth: row.worth + stored*orZero(item.GetValue()),
			}
		}
	}
	return first(slices.SortedFunc(maps.Values(byName), func(a, b itemRow) int {
		return cmp.Or(cmp.Compare(b.worth, a.worth), cmp.Compare(a.Name, b.Name))
	}), mostItems)
}

func first[T any](list []T, most int) []T { return list[:min(len(list), most)] }

// addKnown leaves a sum NaN until some term is not.
func addKnown(sum, term float64) float64 {
	if math.IsNaN(term) {
		return sum
	}
	return orZero(sum) + term
}
