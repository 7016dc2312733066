package rollout

import (
	"context"
	"net"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/test/testkit"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	budget    = 1000
	capacity  = 600 // of each node
	planName  = "films"
	lostName  = "/v/lost" // nobody can fetch it
	unlimited = 1e9       // bytes a second
)

// agent serves the operator's calls for one node, which has at most one plan.
type agent struct {
	pb.UnimplementedOperatorServer
	cluster *pb.ClusterStatus
	server  *grpc.Server

	mu   sync.Mutex
	plan *pb.NodePlan
}

func (a *agent) Status(context.Context, *pb.StatusRequest) (*pb.ClusterStatus, error) {
	return a.cluster, nil
}

func (a *agent) PutPlan(_ context.Context, request *pb.PutPlanRequest) (*pb.PutPlanResponse, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !request.GetDryRun() {
		a.plan = request.GetPlan()
	}
	response := &pb.PutPlanResponse{CapacityBytes: capacity}
	for _, pin := range request.GetPlan().GetPins() {
		pinned := &pb.PinnedBytes{Bytes: pin.GetSizeBytes()}
		if strings.HasPrefix(pin.GetName(), "/news") {
			pinned.Tenant = "news"
		}
		response.Pinned = append(response.Pinned, pinned)
	}
	return response, nil
}

func (a *agent) ListPlans(context.Context, *pb.ListPlansRequest) (*pb.ListPlansResponse, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.plan.GetPins())+len(a.plan.GetSteers()) == 0 {
		return &pb.ListPlansResponse{}, nil
	}
	status := &pb.PlanStatus{Name: a.plan.GetName(), State: planfile.Done, StartUnixSeconds: a.plan.GetStartUnixSeconds(), Plan: a.plan}
	if status.GetStartUnixSeconds() != 0 {
		status.State = planfile.Scheduled
	}
	for _, pin := range a.plan.GetPins() {
		if pin.GetName() == lostName {
			status.Problems = append(status.Problems, &pb.PinStatus{Name: lostName, Problem: "no Data came"})
			continue
		}
		status.HeldPins++
		status.HeldBytes += pin.GetSizeBytes()
	}
	return &pb.ListPlansResponse{Plans: []*pb.PlanStatus{status}}, nil
}

// network is the agents a and b, and an operator who calls a.
type network struct {
	t      *testing.T
	agents map[string]*agent
	client *operator.Client
}

func start(t *testing.T, tenants ...*pb.TenantStatus) *network {
	n := &network{t: t, agents: map[string]*agent{}}
	cluster := &pb.ClusterStatus{BudgetBytes: budget, Tenants: tenants}
	listeners := map[string]net.Listener{}
	for _, name := range []string{"a", "b"} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		testkit.Check(t, err)
		listeners[name] = listener
		cluster.Nodes = append(cluster.Nodes, &pb.NodeStatus{Name: name, Address: listener.Addr().String(), Alive: true})
	}
	for name, listener := range listeners {
		a := &agent{cluster: cluster, server: grpc.NewServer()}
		pb.RegisterOperatorServer(a.server, a)
		go func() { _ = a.server.Serve(listener) }()
		t.Cleanup(a.server.Stop)
		n.agents[name] = a
	}
	var err error
	n.client, err = operator.Dial(listeners["a"].Addr().String(), "a", nil, testkit.Patience)
	testkit.Check(t, err)
	t.Cleanup(n.client.Close)
	return n
}

func (n *network) open() *Cluster {
	n.t.Helper()
	c, err := Open(n.t.Context(), n.client, planName, true)
	testkit.Check(n.t, err)
	return c
}

func (n *network) try(o Options, items ...planfile.Item) (*Report, error) {
	o.Rate = unlimited
	return n.open().Apply(n.t.Context(), planName, Parts{}.Add(items), o)
}

func (n *network) apply(o Options, items ...planfile.Item) *Report {
	n.t.Helper()
	report, err := n.try(o, items...)
	testkit.Check(n.t, err)
	return report
}

// expect checks all that the nodes have been given: "a /x" for a pin, and "b /x at a" for a steer.
func (n *network) expect(want ...string) {
	n.t.Helper()
	var got []string
	for node, a := range n.agents {
		a.mu.Lock()
		for _, pin := range a.plan.GetPins() {
			got = append(got, node+" "+pin.GetName())
		}
		for _, steer := range a.plan.GetSteers() {
			got = append(got, node+" "+steer.GetName()+" at "+steer.GetHolder())
		}
		a.mu.Unlock()
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		n.t.Errorf("the nodes have %q, want %q", got, want)
	}
}

func item(name string, size units.Size, holder string, serves ...string) planfile.Item {
	h := planfile.Holder{Node: holder, Serves: map[string]float64{}}
	for _, node := range serves {
		h.Serves[node] = 1
	}
	return planfile.Item{Name: name, Size: size, Holders: []planfile.Holder{h}}
}

func TestApplyReplacesThePlanAtEveryNodeAndSaysWhatChanges(t *testing.T) {
	n := start(t)
	n.apply(Options{}, item("/v/1", 100, "a", "b"), item("/v/2", 200, "b"))
	n.expect("a /v/1", "b /v/1 at a", "b /v/2")

	next := []planfile.Item{item("/v/1", 100, "a"), item("/v/3", 300, "a")}
	want := []NodeReport{{Node: "a", Pins: 2, PlannedBytes: 400, NewPins: 1, NewBytes: 300}, {Node: "b", ReleasedPins: 1}}
	if report := n.apply(Options{DryRun: true}, next...); !slices.Equal(report.Nodes, want) {
		t.Errorf("a dry run reports %+v, want %+v", report.Nodes, want)
	}
	n.expect("a /v/1", "b /v/1 at a", "b /v/2")
	n.apply(Options{}, next...)
	n.expect("a /v/1", "a /v/3")
}

func TestAPlanThatCannotBeCarriedOutChangesNoNode(t *testing.T) {
	n := start(t, &pb.TenantStatus{Name: "news", LeaseBytes: 200, Reactive: 0.25})
	for want, items := range map[string][]planfile.Item{
		"node b would hold 601 bytes, and its capacity is 600":  {item("/v/1", 1, "a"), item("/v/2", 601, "b")},
		"801 bytes pinned, and the leases leave 800":            {item("/v/1", 401, "a"), item("/v/2", 400, "b")},
		"its lease less its reactive share of 0.25 is 150 byte": {item("/news/1", 151, "a")},
		`the cluster has no node "c"`:                           {item("/v/1", 1, "a", "c")},
	} {
		if _, err := n.try(Options{}, items...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		n.expect()
	}
	n.apply(Options{}, item("/v/1", 200, "a"), item("/v/2", 600, "b"), item("/news/1", 150, "a"))
	n.expect("a /news/1", "a /v/1", "b /v/2")
}

func TestASilentNodeStopsOnlyAPlanThatItHasAPartIn(t *testing.T) {
	n := start(t)
	n.agents["b"].server.Stop()
	if _, err := n.try(Options{}, item("/v/1", 1, "a", "b")); err == nil || !strings.Contains(err.Error(), "node b has a part in the plan, but does not answer") {
		t.Errorf("got %v", err)
	}
	n.expect()
	if report := n.apply(Options{}, item("/v/1", 1, "a")); len(report.Missed) != 1 || report.Missed[0].Node != "b" {
		t.Errorf("it missed %+v, want b", report.Missed)
	}
	n.expect("a /v/1")
}

func TestAwaitIsCompleteOnlyIfAllIsHeld(t *testing.T) {
	n := start(t)
	for name, problems := range map[string][]Problem{"/v/2": {}, lostName: {{"b", lostName, "no Data came"}}} {
		report := n.apply(Options{}, item("/v/1", 100, "a"), item(name, 200, "b"))
		testkit.Check(t, n.open().Await(t.Context(), report, func(float64) {}))
		if report.Complete != (len(problems) == 0) || !reflect.DeepEqual(report.Problems, problems) || report.Nodes[0].HeldBytes != 100 {
			t.Errorf("with %s: %+v", name, report)
		}
	}
}

func TestWithAddsToAPlanButDropsNoVersionThatWaits(t *testing.T) {
	n := start(t)
	n.apply(Options{}, item("/v/1", 100, "a", "b"), item("/v/2", 200, "a"))
	c := n.open()
	parts, err := c.With([]planfile.Item{item("/v/1", 100, "b")}, time.Time{})
	testkit.Check(t, err)
	_, err = c.Apply(t.Context(), planName, parts, Options{Rate: unlimited})
	testkit.Check(t, err)
	n.expect("a /v/1", "a /v/2", "b /v/1") // b holds it now, so it is steered no longer

	n.apply(Options{Start: time.Now().AddDate(1, 0, 0)}, item("/v/3", 1, "a"))
	if _, err := n.open().With(nil, time.Time{}); err == nil || !strings.Contains(err.Error(), "waits for another time") {
		t.Errorf("got %v", err)
	}
}

func TestUnpinTakesAHoldersCopiesAndTheSteeringToThem(t *testing.T) {
	n := start(t)
	n.apply(Options{}, item("/v/1", 1, "a", "b"), item("/v/2", 1, "b", "a"), item("/w/1", 1, "a"))
	released, unsteered, err := n.open().Unpin(t.Context(), []ndn.Name{wire("/v")}, []string{"a"})
	if err != nil || released != 1 || unsteered != 1 {
		t.Errorf("it released %d pins and %d steers (%v), want one of each", released, unsteered, err)
	}
	n.expect("a /v/2 at b", "a /w/1", "b /v/2")
}
