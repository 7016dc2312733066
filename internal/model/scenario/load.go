package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/document"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/nodename"
	"github.com/ndncache/ndncache/internal/format/tenantlist"
)

// formatVersion is the version of the file format that Write writes.
const formatVersion = 1

// file is a scenario as it is written. Pointers mark what may not be left out,
// or where 0 differs from nothing.
type file struct {
	Version *int
	Name    string
	Budget  *units.Size
	Nodes   []struct {
		Name                string
		Capacity            *units.Size
		Latitude, Longitude *float64
	}
	Links []struct {
		A, B  string
		Cost  *float64
		Delay time.Duration
	}
	Items []struct {
		Name, Origin         string
		Size                 units.Size
		Segments             int
		Freshness, Republish time.Duration
	}
	Demand  []fileDemand
	Tenants []tenantlist.Written
	Events  []fileEvent
	Drift   *Drift
	Seed    uint64
}

type fileDemand struct {
	Node, Item string
	Rate       *float64
}

// Load reads and validates a scenario file, in JSON or YAML. Nodes are numbered
// as they first appear, in nodes and then in links; items keep their order.
func Load(path string) (*Scenario, error) {
	text, err := textio.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse is Load for text that textio.ReadFile has already returned.
func Parse(path string, text []byte) (*Scenario, error) {
	l := loader{nodeAt: map[string]int{}, itemAt: map[string]int{}}
	var err error
	if l.doc, err = document.ParseYAML(path, text, &l.file); err != nil {
		return nil, err
	}
	l.s = &Scenario{Name: words.Printable(cmp.Or(l.file.Name, textio.NameOf(path))), Seed: l.file.Seed}
	for _, step := range []func() error{l.header, l.nodes, l.links, l.items, l.firstDemand, l.tenants, l.drift, l.events} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return l.s, nil
}

// loader turns a file into a scenario. It clones the strings that it keeps,
// which would otherwise hold the whole text in memory.
type loader struct {
	file           file
	doc            *document.Document
	s              *Scenario
	nodeAt, itemAt map[string]int // by name; nodes' in lower case
	component      []int
}

func key(list string, i int, field string) string { return fmt.Sprintf("%s[%d].%s", list, i, field) }

func (l *loader) header() error {
	f := &l.file
	switch {
	case f.Version != nil && *f.Version != formatVersion:
		return l.doc.Errorf("version", "this program reads version %d, not %d: use a newer ndncache", formatVersion, *f.Version)
	case f.Budget == nil:
		return l.doc.Errorf("budget", "missing: give the bytes that all nodes together may hold, such as 512MiB")
	case len(f.Links) == 0 && len(f.Nodes) != 1:
		return l.doc.Errorf("links", "missing: list the links, each with a, b and cost")
	case len(f.Links) > MaxLinks:
		return l.doc.Errorf("links", "%d is over the limit of %d: use a smaller network", len(f.Links), MaxLinks)
	case len(f.Items) > MaxItems:
		return l.doc.Errorf("items", "%d is over the limit of %d: use a smaller catalogue", len(f.Items), MaxItems)
	}
	l.s.Budget = int64(*f.Budget)
	return nil
}

// declare returns the index of a node, which it adds if it is new.
func (l *loader) declare(name string) (int, error) {
	if err := nodename.Check(name); err != nil {
		return 0, err
	}
	name = strings.Clone(name)
	v, known := l.nodeAt[strings.ToLower(name)]
	switch {
	case known && l.s.Nodes[v].Name != name:
		return 0, fmt.Errorf("%q differs from %q only in letter case: spell it the same, or rename one", name, l.s.Nodes[v].Name)
	case known:
		return v, nil
	case len(l.s.Nodes) == MaxNodes:
		return 0, fmt.Errorf("the network is over the limit of %d nodes: use a smaller one", MaxNodes)
	}
	l.nodeAt[strings.ToLower(name)] = len(l.s.Nodes)
	l.s.Nodes = append(l.s.Nodes, Node{Name: name, Capacity: Unlimited})
	return len(l.s.Nodes) - 1, nil
}

func (l *loader) node(name string) (int, error) {
	if v, known := l.nodeAt[strings.ToLower(name)]; known {
		return v, nil
	}
	return 0, unknown("node", name, l.s.Nodes, func(n Node) string { return n.Name })
}

func unknown[T any](what, name string, known []T, nameOf func(T) string) error {
	if name == "" {
		return fmt.Errorf("missing: give the %s's name", what)
	}
	names := make([]string, len(known))
	for i, k := range known {
		names[i] = nameOf(k)
	}
	return fmt.Errorf("there is no %s %s: %s", what, words.Quote(name), words.Suggest(name, names))
}

func (l *loader) nodes() error {
	for i, n := range l.file.Nodes {
		v, err := l.declare(n.Name)
		switch {
		case err != nil:
			return l.doc.Errorf(key("nodes", i, "name"), "%w", err)
		case v != i:
			return l.doc.Errorf(key("nodes", i, "name"), "%q is already nodes[%d]: keep one", n.Name, v)
		case n.Latitude == nil && n.Longitude == nil:
		case n.Latitude == nil || n.Longitude == nil || math.Abs(*n.Latitude) > 90 || math.Abs(*n.Longitude) > 180:
			return l.doc.Errorf(key("nodes", i, "latitude"), "not a place: give a latitude from -90 to 90 and a longitude from -180 to 180")
		default:
			l.s.Nodes[v].Place = &Place{*n.Latitude, *n.Longitude}
		}
		if n.Capacity != nil {
			l.s.Nodes[v].Capacity = int64(*n.Capacity)
		}
	}
	return nil
}

func (l *loader) links() error {
	linked, unpriced := map[int]bool{}, 0
	for i, written := range l.file.Links {
		link := Link{Cost: 1, Delay: written.Delay}
		var err error
		if link.A, err = l.declare(written.A); err != nil {
			return l.doc.Errorf(key("links", i, "a"), "%w", err)
		}
		if link.B, err = l.declare(written.B); err != nil {
			return l.doc.Errorf(key("links", i, "b"), "%w", err)
		}
		if written.Cost != nil {
			link.Cost = *written.Cost
		} else {
			unpriced++
		}
		if link.Cost < 0 || link.Cost > MaxCost {
			return l.doc.Errorf(key("links", i, "cost"), "%v is out of range: give a cost from 0 to %g", link.Cost, MaxCost)
		}
		if link.Delay < 0 || link.Delay > MaxDelay {
			return l.doc.Errorf(key("links", i, "delay"), "%v is out of range: give a delay from 0 to 1h", link.Delay)
		}
		l.s.Links = append(l.s.Links, link)
		linked[link.A], linked[link.B] = true, true
	}
	for v, n := range l.file.Nodes {
		if !linked[v] && len(l.s.Nodes) > 1 { // most likely a slip that would lose a capacity
			return l.doc.Errorf(key("nodes", v, "name"), "no link reaches %q: correct the name, or add a link", n.Name)
		}
	}
	l.s.Links, l.s.Notices = Simplify(l.s.Links, func(link Link) (int, int) { return link.A, link.B },
		func(a, b Link) bool { return a.Cost < b.Cost })
	if unpriced > 0 && unpriced < len(l.file.Links) {
		l.s.Notices = append(l.s.Notices, "gave cost 1 to "+words.Count(unpriced, "link")+" without one")
	}
	var count int
	l.component, count = Components(len(l.s.Nodes), l.s.Links)
	if count > 1 {
		l.s.Notices = append(l.s.Notices, fmt.Sprintf("the network is in %d pieces, between which no budget can move", count))
	}
	return nil
}

// Simplify drops self-loops, keeps the cheapest of parallel links in the place
// of the first, and says what it did. It reuses the slice.
func Simplify[L any](links []L, ends func(L) (a, b int), cheaper func(a, b L) bool) (kept []L, notices []string) {
	at, loops, parallel := map[[2]int]int{}, 0, 0
	kept = links[:0]
	for _, link := range links {
		a, b := ends(link)
		pair := [2]int{min(a, b), max(a, b)}
		switch i, seen := at[pair]; {
		case a == b:
			loops++
		case seen:
			parallel++
			if cheaper(link, kept[i]) {
				kept[i] = link
			}
		default:
			at[pair] = len(kept)
			kept = append(kept, link)
		}
	}
	if loops > 0 {
		notices = append(notices, "dropped "+words.Count(loops, "self-loop"))
	}
	if parallel > 0 {
		notices = append(notices, "merged "+words.Count(parallel, "parallel link")+", keeping the cheapest of each pair of nodes")
	}
	return kept, notices
}

func (l *loader) items() error {
	byWire := make(map[string]int, len(l.file.Items))
	for i, item := range l.file.Items {
		wire, err := wireName(item.Name)
		if err != nil {
			return l.doc.Errorf(key("items", i, "name"), "%w", err)
		}
		if first, seen := byWire[wire]; seen {
			return l.doc.Errorf(key("items", i, "name"), "%s is already items[%d]: keep one", words.Quote(item.Name), first)
		}
		origin, err := l.node(item.Origin)
		if err != nil {
			return l.doc.Errorf(key("items", i, "origin"), "%w", err)
		}
		if item.Size == 0 {
			return l.doc.Errorf(key("items", i, "size"), "missing or 0: give the item's bytes, such as 8KiB")
		}
		content := Content{item.Segments, item.Freshness, item.Republish}
		if field, err := content.Check(int64(item.Size)); err != nil {
			return l.doc.Errorf(key("items", i, field), "%w", err)
		}
		byWire[wire], l.itemAt[item.Name] = i, i
		l.s.Items = append(l.s.Items, Item{Name: strings.Clone(item.Name), Origin: origin, Size: int64(item.Size), Content: content})
	}
	return nil
}

func (l *loader) firstDemand() (err error) {
	l.s.Demand, err = l.demand("demand", l.file.Demand)
	if len(l.s.Demand) == 0 {
		l.s.Notices = append(l.s.Notices, "the scenario starts with no demand")
	}
	return err
}

// demand adds up the rates of repeated pairs and leaves out rates of 0.
func (l *loader) demand(list string, entries []fileDemand) ([]Demand, error) {
	demand := slices.Grow([]Demand(nil), len(entries))
	at, total := make(map[[2]int32]int32, len(entries)), 0.0
	for i, d := range entries {
		v, err := l.node(d.Node)
		if err != nil {
			return nil, l.doc.Errorf(key(list, i, "node"), "%w", err)
		}
		item, known := l.itemAt[d.Item]
		switch {
		case !known:
			return nil, l.doc.Errorf(key(list, i, "item"), "%w", unknown("item", d.Item, l.s.Items, func(it Item) string { return it.Name }))
		case d.Rate == nil || *d.Rate < 0:
			return nil, l.doc.Errorf(key(list, i, "rate"), "missing or negative: give the requests a second")
		case total+*d.Rate > MaxRate:
			return nil, l.doc.Errorf(key(list, i, "rate"), "demand passes the limit of %.0f requests a second: scale the rates down", MaxRate)
		case l.component[v] != l.component[l.s.Items[item].Origin]:
			origin := l.s.Nodes[l.s.Items[item].Origin].Name
			return nil, l.doc.Errorf(key(list, i, "node"), "%q has no path to the item's origin %q: add a link", d.Node, origin)
		case *d.Rate == 0:
			continue
		}
		total += *d.Rate
		pair := [2]int32{int32(v), int32(item)}
		if j, seen := at[pair]; seen {
			demand[j].Rate += *d.Rate
		} else {
			at[pair] = int32(len(demand))
			demand = append(demand, Demand{Node: v, Item: item, Rate: *d.Rate})
		}
	}
	return demand, nil
}

func (l *loader) tenants() (err error) {
	l.s.Tenants, err = tenantlist.Read(l.doc, l.file.Tenants, l.s.Budget)
	return err
}
