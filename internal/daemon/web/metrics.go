package web

import (
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ndncache/ndncache/internal/api/finding"
)

func metricsHandler(source Source) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{source}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A compressor would take a megabyte of memory to save ten kilobytes a scrape.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true})
}

// collector takes one report a scrape, so that the values agree with one another.
type collector struct{ source Source }

// Describe sends nothing, which makes the collector an unchecked one.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c collector) Collect(to chan<- prometheus.Metric) {
	n, out := c.source.Own(), scrape(to)
	out.put("node_info", 1, "The node's name and its version of ndncache.", label{"node", n.GetName()}, label{"version", n.GetVersion()})
	out.put("ready", oneIf(unready(n) == ""), "1 if the node is active and attached to its forwarder.")
	for _, state := range []string{stateActive, stateRecovering, stateDraining} {
		out.put("state", oneIf(n.GetState() == state), "1 for the state that the node is in.", label{"state", state})
	}
	out.put("problem", oneIf(n.GetProblem() != ""), "1 if the node's status names a problem.")
	for _, kind := range finding.Kinds {
		out.put("fault", oneIf(len(finding.Of(n, kind)) > 0), "1 for each kind of fault that the agent has.", label{"kind", string(kind)})
	}
	out.put("forwarder_attached", oneIf(n.GetAttached()), "1 if the agent has a forwarder.")
	out.put("routes", float64(n.GetRoutes()), "Routes of the forwarder that the agent shadows.")
	out.put("unshadowed_routes", float64(n.GetUnshadowedRoutes()), "Routes that the agent must leave to the forwarder. Its status says why.")
	out.put("forwarder_store_packets", float64(n.GetForwarderStorePackets()), "Packets in the forwarder's own store, outside the budget.")
	out.put("peers", float64(len(n.GetPeers())), "Nodes that this one trades credit with.")
	if expiry := n.GetCertificateExpiryUnixSeconds(); expiry != 0 {
		out.put("certificate_expiry_timestamp_seconds", float64(expiry), "When the node's certificate expires.")
	}

	out.put("budget_bytes", float64(n.GetBudgetBytes()), "The cluster's budget, as this node has saved it.")
	out.put("budget_version", float64(n.GetBudgetVersion()), "How many changes of budget this node knows of.")
	out.put("credit_bytes", float64(n.GetCreditBytes()), "The node's part of the budget.")
	if capacity := n.GetCapacityBytes(); capacity >= 0 {
		out.put("capacity_bytes", float64(capacity), "The most that the node would hold, as configured or as its host allows.")
	}
	out.put("wanted_bytes", float64(n.GetWantedBytes()), "The credit that the node would like at its price.")
	out.put("price", n.GetPrice(), "What one more byte outside the leases would save, in cost a second.")
	out.put("rounds_total", float64(n.GetRounds()), "Rounds played. An idle network plays none.")

	out.put("stored_bytes", float64(n.GetStoredBytes()), "Bytes in the store.")
	out.put("stored_items", float64(n.GetStoredItems()), "Items in the store.")
	out.put("tracked_items", float64(n.GetTrackedItems()), "Items whose demand the node follows.")
	out.put("pending_interests", float64(n.GetPendingInterests()), "Interests that wait for Data.")
	out.put("hits_total", float64(n.GetHits()), "Interests that the store answered.")
	out.put("misses_total", float64(n.GetMisses()), "Interests that the store could not answer.")
	out.put("saved_cost_total", n.GetSavedCost(), "Bytes that the store served, times the cost from here to their origins.")
	out.put("fetched_cost_total", n.GetFetchedCost(), "Bytes that the node fetched, times the cost of the hop.")
	out.put("entering_cost_per_second", n.GetEnteringCostPerSecond(), "The running mean of what the requests that enter here would cost with no stores.")
	out.put("disk_errors_total", float64(n.GetDiskErrors()), "Reads and writes of the disk tier that failed.")

	for protocol, bytes := range map[string]uint64{"probe": n.GetProbeBytes(), "consensus": n.GetConsensusBytes(), "gossip": n.GetGossipBytes()} {
		out.put("control_bytes_total", float64(bytes), "Bytes of the agents' own traffic.", label{"protocol", protocol})
	}
	for reason, count := range map[string]uint64{"malformed": n.GetMalformed(), "refused": n.GetRefused(), "overflowed": n.GetOverflowed()} {
		out.put("dropped_total", float64(count), "Packets and messages dropped.", label{"reason", reason})
	}
	out.put("declined_total", float64(n.GetDeclined()), "Interests handed back to a neighbour, to come by the direct face.")
	out.put("congestion_marks_total", float64(n.GetCongestionMarks()), "Packets marked on a congested link.")
	out.put("shed_total", float64(n.GetShed()), "Samples given up, and Interests sent round the agent, at a limit.")

	if s := n.GetSideways(); s != nil {
		out.put("crowded", oneIf(s.GetCrowded()), "1 if the node's capacity binds, so that it has neighbours hold items for it.")
		out.put("sideways_announced_items", float64(s.GetAnnouncedItems()), "Items that the neighbours may ask for.")
		out.put("sideways_fetched_total", float64(s.GetFetched()), "Data that a neighbour served, in place of a node upstream.")
		out.put("sideways_fetched_bytes_total", float64(s.GetFetchedBytes()), "Bytes that a neighbour served, in place of a node upstream.")
		out.put("sideways_fallbacks_total", float64(s.GetFallbacks()), "Interests that asked a neighbour, and then took the usual path.")
		out.put("sideways_served_total", float64(s.GetServed()), "Data served to a neighbour that asked sideways.")
		out.put("sideways_referrals_total", float64(s.GetReferrals()), "Requests that the node had no room for, and told a neighbour of.")
		out.put("sideways_gifts_total", float64(s.GetGifts()), "Data given to a neighbour that wanted to hold it.")
	}

	out.put("pinned_bytes", float64(n.GetPinnedBytes()), "Bytes that plans have the node hold.")
	out.put("failed_pins", float64(n.GetFailedPins()), "Pins whose content the node could not fetch.")
	out.put("steered_total", float64(n.GetSteered()), "Interests sent to a plan's holder.")
	out.put("steered_fallbacks_total", float64(n.GetSteeredFallbacks()), "Steered Interests that then took the usual path.")
	for _, t := range n.GetTenants() {
		tenant := label{"tenant", t.GetName()}
		out.put("tenant_lease_bytes", float64(t.GetLeaseBytes()), "A tenant's lease in the whole cluster, as this node has saved it.", tenant)
		out.put("tenant_credit_bytes", float64(t.GetCreditBytes()), "The node's part of a lease.", tenant)
		out.put("tenant_stored_bytes", float64(t.GetStoredBytes()), "A tenant's bytes in the store.", tenant)
		out.put("tenant_wanted_bytes", float64(t.GetWantedBytes()), "The part of a lease that the node would like at the tenant's price.", tenant)
		out.put("tenant_pinned_bytes", float64(t.GetPinnedBytes()), "A tenant's bytes that plans have the node hold.", tenant)
		out.put("tenant_price", t.GetPrice(), "What one more byte of a lease would save, in cost a second.", tenant)
		out.put("tenant_requests_total", float64(t.GetRequests()), "A tenant's Interests that entered the network here.", tenant)
		out.put("tenant_hits_total", float64(t.GetHits()), "A tenant's Interests that the store answered.", tenant)
	}

	for _, link := range n.GetLinks() {
		neighbour := label{"neighbour", link.GetNeighbour()}
		out.put("link_up", oneIf(link.GetUp()), "1 if the link to a neighbour is up.", neighbour)
		out.put("link_cost", link.GetCost(), "The cost of a byte on the link.", neighbour)
		out.put("link_received_packets_total", float64(link.GetDataPackets()), "Data packets received from a neighbour.", neighbour)
		out.put("link_received_bytes_total", float64(link.GetDataBytes()), "Bytes of Data received from a neighbour.", neighbour)
	}
}

type label struct{ name, value string }

type scrape chan<- prometheus.Metric

// put sends a counter if the name ends in _total, and otherwise a gauge.
func (s scrape) put(name string, value float64, help string, labels ...label) {
	kind, fixed := prometheus.GaugeValue, prometheus.Labels{}
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	for _, l := range labels {
		fixed[l.name] = strings.ToValidUTF8(l.value, "?") // the one way in which the next line could panic
	}
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc("ndncache_"+name, help, nil, fixed), kind, value)
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
