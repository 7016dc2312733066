package web

import (
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	pb "github.com/ndncache/ndncache/proto"
)

const examples = "../../../deploy/prometheus/"

// metricsOf scrapes a server, and gives each value by its name and labels.
func metricsOf(t *testing.T, url string) map[string]float64 {
	t.Helper()
	metrics := map[string]float64{}
	for line := range strings.Lines(get(t, url+"/metrics", http.StatusOK)) {
		at := strings.LastIndexByte(line, ' ')
		if line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[at:]), 64)
			must(t, err)
			metrics[line[:at]] = value
		}
	}
	return metrics
}

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	if _, err := exec.LookPath("promtool"); err != nil {
		t.Skip("promtool is not on PATH, so this is not checked; Debian's prometheus package has it")
	}
	cmd := exec.CommandContext(t.Context(), "promtool", args...)
	cmd.Stdin = strings.NewReader(input)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %s: %v\n%s", args, err, output)
	}
}

// distinct has a different value in each field.
func distinct() *pb.NodeStatus {
	return &pb.NodeStatus{
		Name: "a\"\n\xff", Version: "v1", State: stateDraining, Attached: true, Problem: "p", Peers: []string{"b", "c"},
		CreditBytes: 3, StoredBytes: 4, Hits: 5, Misses: 6, BudgetBytes: 7, BudgetVersion: 8, WantedBytes: 9, Price: 10,
		Rounds: 11, StoredItems: 12, TrackedItems: 13, Routes: 14, ProbeBytes: 15, ConsensusBytes: 16, GossipBytes: 17,
		Malformed: 18, Refused: 19, Shed: 20, Overflowed: 21, DiskErrors: 22, SavedCost: 23, FetchedCost: 24,
		EnteringCostPerSecond: 25, PendingInterests: 26, UnshadowedRoutes: 31, ForwarderStorePackets: 61, Declined: 62, CongestionMarks: 63, CertificateExpiryUnixSeconds: 27,
		Sideways: &pb.Sideways{Reach: 1, Crowded: true, AnnouncedItems: 71, Fetched: 72, FetchedBytes: 73, Fallbacks: 74, Served: 75, Referrals: 76, Gifts: 77},
		Links:    []*pb.LinkStatus{{Neighbour: "b", Up: true, Cost: 28, DataPackets: 29, DataBytes: 30}, {Neighbour: "c"}},
	}
}

func TestMetricValues(t *testing.T) {
	metrics := metricsOf(t, serve(t, &fake{own: distinct()}))
	for name, want := range map[string]float64{
		`node_info{node="a\"\n?",version="v1"}`: 1, `state{state="draining"}`: 1, `state{state="active"}`: 0, "ready": 0,
		"forwarder_attached": 1, "problem": 1, "peers": 2, "credit_bytes": 3, "stored_bytes": 4, "hits_total": 5, "misses_total": 6,
		"budget_bytes": 7, "budget_version": 8, "wanted_bytes": 9, "price": 10, "rounds_total": 11, "stored_items": 12,
		"tracked_items": 13, "routes": 14, "unshadowed_routes": 31,
		"crowded": 1, "sideways_announced_items": 71, "sideways_fetched_total": 72, "sideways_fetched_bytes_total": 73,
		"sideways_fallbacks_total": 74, "sideways_served_total": 75, "sideways_referrals_total": 76, "sideways_gifts_total": 77,
		"forwarder_store_packets": 61, "declined_total": 62, "congestion_marks_total": 63,
		`control_bytes_total{protocol="probe"}`: 15, `control_bytes_total{protocol="consensus"}`: 16,
		`control_bytes_total{protocol="gossip"}`: 17, `dropped_total{reason="malformed"}`: 18, `dropped_total{reason="refused"}`: 19,
		"shed_total": 20, `dropped_total{reason="overflowed"}`: 21, "disk_errors_total": 22, "saved_cost_total": 23,
		"fetched_cost_total": 24, "entering_cost_per_second": 25, "pending_interests": 26, "certificate_expiry_timestamp_seconds": 27,
		`link_up{neighbour="b"}`: 1, `link_up{neighbour="c"}`: 0, `link_cost{neighbour="b"}`: 28,
		`link_received_packets_total{neighbour="b"}`: 29, `link_received_bytes_total{neighbour="b"}`: 30,
	} {
		if got, found := metrics["ndncache_"+name]; !found || got != want {
			t.Errorf("%s is %v, not %v (found: %v)", name, got, want, found)
		}
	}
	if metrics["go_goroutines"] == 0 || metrics["process_start_time_seconds"] == 0 {
		t.Error("the Go or process metrics are missing")
	}
	if _, found := metricsOf(t, serve(t, clusterOf(healthy("a"))))["ndncache_certificate_expiry_timestamp_seconds"]; found {
		t.Error("a node with no certificate has one that expired in 1970")
	}
}

func TestRulesAndManualNameRealMetrics(t *testing.T) {
	served := get(t, serve(t, &fake{own: distinct()})+"/metrics", http.StatusOK)
	rules, err := os.ReadFile(examples + "rules.yml")
	must(t, err)
	manual, err := os.ReadFile("../../../docs/operating/monitoring.md")
	must(t, err)
	for _, match := range regexp.MustCompile(`[^:](ndncache_\w+)`).FindAllStringSubmatch(string(rules)+string(manual), -1) {
		if !strings.Contains(served, "# TYPE "+match[1]+" ") {
			t.Errorf("there is no metric %s", match[1])
		}
	}
	for _, match := range regexp.MustCompile(`# TYPE ndncache_(\w+)|alert: (\w+)`).FindAllStringSubmatch(served+string(rules), -1) {
		if name := match[1] + match[2]; !strings.Contains(string(manual), "`"+name) {
			t.Errorf("the manual leaves out %s", name)
		}
	}
}

func TestExampleRules(t *testing.T) {
	promtool(t, "", "check", "config", examples+"prometheus.yml")
	promtool(t, "", "check", "rules", examples+"rules.yml")
	promtool(t, "", "test", "rules", examples+"rules_test.yml")
}
