package workload

import (
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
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

// traceItems adds a trace's objects to a scenario, as they are first requested.
type traceItems struct {
	s       *scenario.Scenario
	reader  *trace.Reader
	draw    uint64
	origins []int
	listed  map[string]int  // the origins of the items that the scenario had
	nodes   map[uint64]int  // that the trace may name as origins; nil if the options choose those
	taken   map[string]bool // nil unless items are named after their keys
	named   int             // items whose origin the trace gave
}

// newTraceItems clears a scenario's items. If they are to be named after the trace's
// keys, it keeps the tenants.
func newTraceItems(s *scenario.Scenario, g *topology.Graph, o Options, reader *trace.Reader, origins []int) *traceItems {
	c := &traceItems{s: s, reader: reader, draw: o.Draw, origins: origins, listed: map[string]int{}}
	if o.Origins == "" {
		c.nodes = nodesByName(s, g)
	}
	if o.Origins == "" || o.TraceNames {
		for _, item := range s.Items {
			c.listed[ItemName(item.Name)] = item.Origin
		}
	}
	if !o.TraceNames {
		clearDemand(s)
		return c
	}
	if len(s.Items) > 0 {
		noticef(s, "replaced the scenario's items and demand, and kept its network and tenants")
	}
	tenants := s.Tenants
	s.Items = nil
	clearDemand(s)
	s.Tenants, c.taken = tenants, map[string]bool{}
	return c
}

// add adds the object that the reader is at. It starts where the trace says, or
// else where the scenario had it, or else at one of the origins.
func (c *traceItems) add(record trace.Record) {
	name := ""
	if c.taken != nil || len(c.listed) > 0 {
		name = ItemName(c.reader.Name())
	}
	origin, known := c.nodes[record.Origin]
	if known {
		c.named++
	} else {
		origin, known = c.listed[name]
	}
	if !known {
		origin = c.origins[choose(record.Key, ^c.draw, len(c.origins))]
	}
	if c.taken == nil {
		addItem(c.s, origin, 0)
		return
	}
	for c.taken[name] { // keys such as /a and /a/ are two objects
		name = fmt.Sprintf("%s/%d", name, len(c.s.Items))
	}
	c.taken[name] = true
	c.s.Items = append(c.s.Items, scenario.Item{Name: name, Origin: origin})
}

// nodesByName finds the nodes of the largest component by the hash of their names:
// as written, in lower case, in upper case, or as the topology's file had them.
func nodesByName(s *scenario.Scenario, g *topology.Graph) map[uint64]int {
	label, sizes := g.Components()
	nodes, largest := map[uint64]int{}, slices.Index(sizes, slices.Max(sizes))
	add := func(name string, v int) {
		for _, spelling := range []string{name, strings.ToLower(name), strings.ToUpper(name)} {
			if name != "" && label[v] == largest {
				nodes[trace.Hash(spelling)] = v
			}
		}
	}
	for v, node := range s.Nodes {
		add(g.Labels[node.Name], v)
	}
	for v, node := range s.Nodes { // a node's own name goes before another's label
		add(node.Name, v)
	}
	return nodes
}

// placeFiles checks the node of each file that has one. If none has, and each of
// several is named after a node, as paris.log is, it gives them those.
func placeFiles(s *scenario.Scenario, nodes map[uint64]int, files []trace.File) error {
	isNode := func(name string) bool {
		_, known := nodes[trace.Hash(strings.ToLower(name))]
		return known
	}
	stem := func(file trace.File) string {
		before, _, _ := strings.Cut(filepath.Base(file.Path), ".")
		return before
	}
	byName := len(files) > 1 && !slices.ContainsFunc(files, func(file trace.File) bool { return file.Node != "" || !isNode(stem(file)) })
	for i, file := range files {
		if byName {
			file.Node = stem(file)
		}
		if file.Node != "" && !isNode(file.Node) {
			var names []string
			for _, node := range s.Nodes {
				names = append(names, node.Name)
			}
			return fmt.Errorf("--trace: requests can enter at no node %s: %s", words.Quote(file.Node), words.Suggest(file.Node, names))
		}
		files[i].Node = strings.ToLower(file.Node)
	}
	if byName {
		noticef(s, "each file of the trace is named after a node: its requests enter there")
	}
	return nil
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

// originNodes lists the nodes where items start, in order.
func originNodes(s *scenario.Scenario) []int {
	starts := map[int]bool{}
	for _, item := range s.Items {
		starts[item.Origin] = true
	}
	return slices.Sorted(maps.Keys(starts))
}
