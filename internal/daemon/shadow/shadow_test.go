package shadow

import (
	"reflect"
	"testing"

	"github.com/ndncache/ndncache/internal/daemon/membership"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

func name(uri string) string {
	parsed, _ := ndn.ParseName(uri)
	return string(parsed)
}

func TestPlanRoutes(t *testing.T) {
	const own = 9
	rib := mgmt.Table{
		name("/"):          {{Face: 1, Cost: 5, ChildInherit: true}, {Face: 2, Cost: 3}},
		name("/v/x"):       {{Face: own}},
		name("/v/x/far"):   {{Face: 3, Cost: 8}},
		name("/v/x/here"):  {{Face: 4, Cost: 7, Capture: true}},
		name("/v/x/ghost"): {{Face: own}},
		name("/other"):     {{Face: 3}},
	}
	got := planRoutes(rib, []ndn.Name{ndn.Name(name("/v/x"))}, func(face uint64) bool { return face != own })
	want := mgmt.Table{
		name("/v/x"):      {{Face: 2, Cost: 3}, {Face: 1, Cost: 5}}, // all of the longest routed prefix
		name("/v/x/far"):  {{Face: 1, Cost: 5}, {Face: 3, Cost: 8}}, // an inherited hop can be the best
		name("/v/x/here"): {{Face: 4, Cost: 7}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestShortcutNeedsBestRouteThroughout(t *testing.T) {
	choices := map[string]bool{name("/"): true, name("/localhost"): false, name("/a/sync"): false, name("/b"): false, name("/b/c"): true}
	for uri, want := range map[string]bool{"/a": false, "/a/x": true, "/a/sync/x": false, "/b": false, "/b/c": true, "/c": true} {
		if bestRouteOnly(choices, ndn.Name(name(uri))) != want {
			t.Errorf("%s: want %v", uri, want)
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
	for face, want := range map[mgmt.Face]farEnd{
		{URI: "udp4://192.0.2.1:6363"}:              {neighbour: "set", cost: 2},
		{URI: "tcp4://192.0.2.2:50123"}:             {neighbour: "priced", cost: 3},
		{URI: "tcp4://192.0.2.3:7001"}:              {neighbour: "twin1", cost: 1},
		{URI: "tcp4://192.0.2.3:7002"}:              {cost: 1},
		{URI: "tcp4://127.0.0.1:7000", Local: true}: {cost: 9},
		{URI: "tcp4://127.0.0.1:5555", Local: true}: {local: true},
		{URI: "fd://7", Local: true}:                {local: true},
		{URI: "ether://[08:00:27:01:01:01]"}:        {cost: 1},
	} {
		if got := m.match(t.Context(), face, members); got != want {
			t.Errorf("%s: got %+v, want %+v", face.URI, got, want)
		}
	}
}
