package shadow

import (
	"reflect"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/daemon/membership"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

func name(uri string) string {
	parsed, _ := ndn.ParseName(uri)
	return string(parsed)
}

const application = 4 // a face

// planned plans for /v/x, beside a FIB that the RIB gives.
func planned(routes mgmt.Table, nfd bool, strategies mgmt.Strategies) map[string]*plan {
	p := &planner{
		rib: rib{routes, nfd}, fib: mgmt.Table{}, strategies: strategies, managed: []ndn.Name{ndn.Name(name("/v/x"))},
		isApplication: func(face uint64) bool { return face == application },
	}
	for prefix := range routes {
		p.fib[prefix] = p.rib.hops(ndn.Name(prefix))
	}
	return p.plans()
}

func TestPlans(t *testing.T) {
	routes := mgmt.Table{
		name("/"):         {{Face: 1, Cost: 5, ChildInherit: true}, {Face: 2, Cost: 3}},
		name("/v/x/far"):  {{Face: 3}},
		name("/v/x/here"): {{Face: application, Cost: 7, Capture: true}},
		name("/other"):    {{Face: 3}},
	}
	all, far, here := []mgmt.Hop{{Face: 2, Cost: 3}, {Face: 1, Cost: 5}}, []mgmt.Hop{{Face: 3}, {Face: 1, Cost: 5}}, []mgmt.Hop{{Face: application, Cost: 7}}
	for nfd, want := range map[bool]map[string]*plan{
		false: {
			name("/v/x"):      {hops: all, inlets: 3, cost: 2, capture: true, beside: all},
			name("/v/x/far"):  {hops: far, inlets: 3, beside: []mgmt.Hop{{Face: 3, Cost: 1}, {Face: 1, Cost: 6}}},
			name("/v/x/here"): {hops: here},
		},
		true: {
			name("/v/x"):      {hops: all, inlets: 3, cost: 4, beside: all[1:]},
			name("/v/x/far"):  {hops: far, inlets: 3, beside: far},
			name("/v/x/here"): {hops: here},
		},
	} {
		got := planned(routes, nfd, nil)
		for prefix := range want {
			if len(got) != len(want) || !reflect.DeepEqual(got[prefix], want[prefix]) {
				t.Errorf("NFD %v, %s: got %+v", nfd, ndn.Name(prefix), got[prefix])
			}
		}
	}
}

func TestStrategiesThatCannotShareARoute(t *testing.T) {
	routes := mgmt.Table{name("/v/x"): {{Face: 1}}, name("/v/x/routed"): {{Face: 1}}}
	for _, c := range []struct {
		at       string
		strategy mgmt.Strategy
		shadowed bool
	}{
		{"/", "asf", false},
		{"/v/x/part", "asf", false},
		{"/v/x/routed", "asf", true},
		{"/other", "asf", true},
		{"/v/x", mgmt.Multicast, false},
		{"/v/x/sync", mgmt.Multicast, true},
	} {
		got := planned(routes, true, mgmt.Strategies{name(c.at): c.strategy})[name("/v/x")]
		if (got.inlets > 0) != c.shadowed || got.fault == c.shadowed {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestFacesThatAreNotAsConfiguredAreReported(t *testing.T) {
	m := newMatcher(&config.Agent{Neighbours: []config.Neighbour{{Name: "core", Face: "udp://192.0.2.1", Cost: new(5.0)}}})
	plans := map[string]*plan{name("/v"): {hops: []mgmt.Hop{{Face: 1}}}}
	for uris, want := range map[[2]string]string{
		{"udp4://192.0.2.1:6363", "fd://3"}:                "",
		{"udp4://192.0.2.9:6363", "udp4://192.0.2.1:6363"}: "note",
		{"udp4://192.0.2.9:6363", "fd://3"}:                "fault",
	} {
		var found findings
		m.review(plans, m.matchAll(t.Context(), []mgmt.Face{{ID: 1, URI: uris[0]}, {ID: 2, URI: uris[1]}}, nil), &found)
		if (len(found) == 0) != (want == "") || len(found) > 0 && (found[0].Fault != (want == "fault") || !strings.Contains(found[0].Detail, uris[0])) {
			t.Errorf("%s: got %+v", uris, found)
		}
	}
}

func TestMatchingFacesToNodes(t *testing.T) {
	m := matcher{
		neighbours: []config.Neighbour{{Name: "set", Face: "udp://192.0.2.1", Cost: new(2.0)}, {Name: "priced", Cost: new(3.0)}},
		upstreams:  []config.Upstream{{Face: "tcp://127.0.0.1:7000", Cost: new(9.0)}},
	}
	members := []membership.Member{
		{Name: "priced", Address: "192.0.2.2:6464"},
		{Name: "twin1", Address: "192.0.2.3:1", ForwarderURIs: []string{"tcp://192.0.2.3:7001"}},
		{Name: "twin2", Address: "192.0.2.3:2"},
		{Name: "here", Address: "127.0.0.1:6464"},
	}
	for face, want := range map[mgmt.Face]datapath.FarEnd{
		{URI: "udp4://192.0.2.1:6363"}:              {Neighbour: "set", Cost: 2},
		{URI: "tcp4://192.0.2.2:50123"}:             {Neighbour: "priced", Cost: 3},
		{URI: "tcp4://192.0.2.3:7001"}:              {Neighbour: "twin1", Cost: 1},
		{URI: "tcp4://192.0.2.3:7002"}:              {Cost: 1},
		{URI: "tcp4://127.0.0.1:7000", Local: true}: {Cost: 9},
		{URI: "tcp4://127.0.0.1:5555", Local: true}: {Application: true},
		{URI: "fd://7", Local: true}:                {Application: true},
		{URI: "ether://[08:00:27:01:01:01]"}:        {Cost: 1},
	} {
		if got := m.match(t.Context(), face, members).FarEnd; got != want {
			t.Errorf("%s: got %+v, want %+v", face.URI, got, want)
		}
	}
}
