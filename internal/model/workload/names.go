package workload

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/model/trace"
	"github.com/ndncache/ndncache/internal/ndn"
)

// maxKey is the most characters of a key that go into a name. Escaped, they
// still fit in a scenario.
const maxKey = 600

// ItemName is the NDN name, in its usual spelling, for a trace's key: the key
// itself if it is one, a URL's host and path, or else a component for each part
// between its slashes.
func ItemName(key string) string {
	if _, rest, isURL := strings.Cut(key, "://"); isURL && !strings.HasPrefix(key, "/") {
		key = rest
	}
	if len(key) > maxKey {
		key = fmt.Sprintf("%s-%x", key[:maxKey], trace.Hash(key))
	}
	key = strings.TrimPrefix(strings.TrimPrefix(key, "ndn:"), "/")
	name, err := ndn.ParseName("/" + key)
	if err != nil || len(name) == 0 {
		parts := strings.Split(key, "/")
		for i := range parts {
			parts[i] = strings.ReplaceAll(url.QueryEscape(parts[i]), "+", "%20")
		}
		name, err = ndn.ParseName("/" + strings.Join(parts, "/"))
	}
	if err != nil || len(name) == 0 {
		return "/%2F"
	}
	return name.String()
}

// keepNames clears a scenario's items but not its tenants, and returns a
// function that adds the object which the reader is at.
func keepNames(s *scenario.Scenario, reader *trace.Reader) func(origin int) {
	origins, taken, key := map[string]int{}, map[string]bool{}, reader.Names()
	for _, item := range s.Items {
		origins[ItemName(item.Name)] = item.Origin
	}
	if len(s.Items) > 0 {
		noticef(s, "replaced the scenario's items and demand, and kept its network and tenants")
	}
	tenants := s.Tenants
	s.Items = nil
	clearDemand(s)
	s.Tenants = tenants
	return func(origin int) {
		name := ItemName(key())
		if listed, known := origins[name]; known {
			origin = listed
		}
		for taken[name] { // keys such as /a and /a/ are two objects
			name = fmt.Sprintf("%s/%d", name, len(s.Items))
		}
		taken[name] = true
		s.Items = append(s.Items, scenario.Item{Name: name, Origin: origin})
	}
}

// nodesByClient finds the nodes of the largest component by a trace's clients:
// their names as written, in lower case or in upper case.
func nodesByClient(s *scenario.Scenario, g *topology.Graph) map[uint64]int {
	label, sizes := g.Components()
	nodes, largest := map[uint64]int{}, slices.Index(sizes, slices.Max(sizes))
	for v, node := range s.Nodes {
		if label[v] == largest {
			for _, name := range []string{node.Name, strings.ToLower(node.Name), strings.ToUpper(node.Name)} {
				nodes[trace.Hash(name)] = v
			}
		}
	}
	return nodes
}

// entryNodes lists the nodes of demand that is in order of node.
func entryNodes(s *scenario.Scenario) (nodes []int) {
	for _, d := range s.Demand {
		if len(nodes) == 0 || nodes[len(nodes)-1] != d.Node {
			nodes = append(nodes, d.Node)
		}
	}
	return nodes
}
