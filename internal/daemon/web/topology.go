package web

import (
	"cmp"
	"fmt"
	"html"
	"html/template"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/chart"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	blue   chart.Colour = 0
	orange chart.Colour = 1
	green  chart.Colour = 2
	red    chart.Colour = 4
)

// link joins two nodes, of which A has the earlier name.
type link struct {
	A, B       string
	Cost       float64
	Down       bool    // by the word of either end
	ToA, ToB   float64 // bytes of Data a second; NaN if not known
	OfBusiest  float64 // Rate as a share of the busiest link's
	unmeasured bool
}

// Rate is both directions together, or NaN.
func (l link) Rate() float64 {
	if l.unmeasured {
		return math.NaN()
	}
	return orZero(l.ToA) + orZero(l.ToB)
}

// Label points the way that most of the Data goes.
func (l link) Label() string {
	switch a, b := orZero(l.ToA), orZero(l.ToB); {
	case a > 4*b:
		return l.B + " → " + l.A
	case b > 4*a:
		return l.A + " → " + l.B
	}
	return l.A + " ↔ " + l.B
}

// linksOf merges what the two ends say, in order of names.
func linksOf(cluster *pb.ClusterStatus, measured rates) []link {
	byEnds := map[[2]string]link{}
	for _, n := range cluster.GetNodes() {
		for _, reported := range n.GetLinks() {
			a, b := min(n.GetName(), reported.GetNeighbour()), max(n.GetName(), reported.GetNeighbour())
			if a == b {
				continue
			}
			l := byEnds[[2]string{a, b}]
			l.A, l.B, l.Cost, l.Down = a, b, max(l.Cost, orZero(reported.GetCost())), l.Down || !reported.GetUp()
			l.ToA, l.ToB = measured.of(counter{linkBytes, a, b}), measured.of(counter{linkBytes, b, a})
			l.unmeasured = math.IsNaN(l.ToA) && math.IsNaN(l.ToB)
			byEnds[[2]string{a, b}] = l
		}
	}
	links := slices.SortedFunc(maps.Values(byEnds), func(x, y link) int { return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B)) })
	busiest := 0.0
	for _, l := range links {
		busiest = max(busiest, orZero(l.Rate()))
	}
	for i, l := range links {
		links[i].OfBusiest = orZero(l.Rate() / busiest)
	}
	return links
}

// topology draws the nodes, and any neighbours that are not among them.
func topology(nodes []nodeRow, links []link) template.HTML {
	drawn := map[string]chart.Node{}
	for _, l := range links {
		for _, name := range []string{l.A, l.B} {
			drawn[name] = chart.Node{Name: plain(name), Detail: "not a member", Colour: chart.Neutral}
		}
	}
	for _, n := range nodes {
		node := chart.Node{Name: plain(n.Name), Size: n.Stored, Detail: "credit " + size(n.Credit), Colour: [...]chart.Colour{blue, orange, red}[n.Severity]}
		if n.State != stateActive {
			node.Name += " (" + plain(n.State) + ")"
		}
		drawn[n.Name] = node
	}
	network, index := chart.Network{Title: "The nodes by bytes stored, and the links by traffic", Unit: chart.Bytes}, map[string]int{}
	for i, name := range slices.Sorted(maps.Keys(drawn)) {
		network.Nodes, index[name] = append(network.Nodes, drawn[name]), i
	}
	for _, l := range links {
		network.Links = append(network.Links, [2]int{index[l.A], index[l.B]})
	}
	return withTraffic(network.HTML(), links)
}

// withTraffic gives each link a stroke of its own. A chart draws all links as
// one path, whose segments are in the order of the links if those are sorted.
func withTraffic(figure template.HTML, links []link) template.HTML {
	found := regexp.MustCompile(`<path class="links" d="([^"]*)"/>`).FindStringSubmatch(string(figure))
	if found == nil || strings.Count(found[1], "M") != len(links) {
		return figure
	}
	var paths strings.Builder
	for i, segment := range strings.Split(found[1], "M")[1:] {
		l, class := links[i], "link"
		tip := fmt.Sprintf("%s: %s, cost %s", l.Label(), speed(l.Rate()), number(l.Cost))
		switch {
		case l.Down:
			class, tip = "link down", l.Label()+": down"
		case l.OfBusiest > 0:
			class = "link busy"
		}
		fmt.Fprintf(&paths, `<path class="%s" d="M%s" stroke-width="%.1f"><title>%s</title></path>`,
			class, segment, 1.5+9*l.OfBusiest, html.EscapeString(plain(tip)))
	}
	return template.HTML(strings.Replace(string(figure), found[0], `<g class="traffic">`+paths.String()+`</g>`, 1))
}
