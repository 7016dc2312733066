package chart

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
)

// A larger network is not drawn: a line of text takes its place.
const (
	MaxNodes = 1000
	MaxLinks = 20_000
)

// Network is a graph whose nodes are discs, with an area in proportion to a
// size. Positions depend only on links and places, so they hold still as sizes
// change. Where names would collide, the larger nodes keep theirs.
type Network struct {
	Title string // for screen readers; the page supplies the heading
	Unit  Unit   // of the sizes
	Nodes []Node
	Links [][2]int // indexes into Nodes; those out of range are left out
}

// Node is a disc, or a small ring if its size is zero.
type Node struct {
	Name   string
	Detail string // shown with the name and size under the pointer
	Size   float64
	Colour Colour
	Place  *Point // X is longitude and Y latitude, in degrees; nil if not known
}

const emptyRadius = 2.5

// HTML draws the network.
func (n Network) HTML() template.HTML {
	if len(n.Nodes) > MaxNodes || len(n.Links) > MaxLinks {
		return template.HTML(fmt.Sprintf(`<p class="note">The network is too large to draw: the limits are %d nodes and %d links.</p>`, MaxNodes, MaxLinks))
	}
	d := n.arrange()
	c := newCanvas("network", n.Title, d.height+2*d.largestRadius+12)
	c.printf(`<path class="links" d="`)
	for v, others := range d.neighbours {
		for _, u := range others {
			if v < u {
				c.printf("M%.1f %.1fL%.1f %.1f", d.at[v].X, d.at[v].Y, d.at[u].X, d.at[u].Y)
			}
		}
	}
	c.printf(`"/>`)
	for _, v := range d.order {
		node := n.Nodes[v]
		tip := node.Name + ": " + n.Unit.Format(d.sizes[v])
		if node.Detail != "" {
			tip += ", " + node.Detail
		}
		c.disc("node "+node.Colour.class(), d.at[v], d.radius(d.sizes[v]), d.sizes[v] == 0, tip)
	}
	n.drawLabels(c, d)

	x, y := 2.0, d.height+d.largestRadius+8
	for _, size := range slices.Compact([]float64{d.largest, d.largest / 4, d.largest / 16, 0}) {
		r, label := d.radius(size), n.Unit.Format(size)
		c.disc("neutral", Point{x + r, y}, r, size == 0, label)
		c.text("muted", x+2*r+6, y, label)
		x += 2*r + textWidth(label) + 24
	}
	return c.finish(nil)
}

// drawing is a network's geometry, by node.
type drawing struct {
	neighbours [][]int
	at         []Point
	sizes      []float64
	order      []int // the nodes, largest first

	height, largest, mean, largestRadius float64
}

func (n Network) arrange() drawing {
	count := float64(max(len(n.Nodes), 1))
	d := drawing{neighbours: n.neighbours(), sizes: make([]float64, len(n.Nodes))}
	for v, node := range n.Nodes {
		if finite(node.Size) {
			d.sizes[v] = max(node.Size, 0)
		}
		d.order, d.largest, d.mean = append(d.order, v), max(d.largest, d.sizes[v]), d.mean+d.sizes[v]/count
	}
	slices.SortStableFunc(d.order, func(u, v int) int { return cmp.Compare(d.sizes[v], d.sizes[u]) })

	// Every node has room for a disc of this radius. Where a few hold most, they
	// may take their neighbours' room too.
	const mostRadius = 28
	room := min(max(135/math.Sqrt(count), 5), mostRadius)
	d.largestRadius = room
	if d.largest > 4*d.mean {
		d.largestRadius = min(room*math.Sqrt(d.largest/(4*d.mean)), 1.6*room, mostRadius)
	}
	margin, height := min(1.6*room, mostRadius)+20, min(max(170+75*math.Sqrt(count), 300), 760)
	d.at = n.layout(d.neighbours, box{Point{60, margin}, Point{canvasWidth - 60, height - margin}}, 2*room+3)
	if len(d.at) > 0 {
		used := boxAround(d.at)
		for v := range d.at {
			d.at[v].Y += margin - used.low.Y
		}
		d.height = used.size().Y + 2*margin
	}
	return d
}

func (d drawing) radius(size float64) float64 {
	if size == 0 {
		return emptyRadius
	}
	return max(d.largestRadius*math.Sqrt(size/d.largest), emptyRadius)
}

func (n Network) neighbours() [][]int {
	neighbours := make([][]int, len(n.Nodes))
	for _, link := range n.Links {
		if a, b := link[0], link[1]; a != b && min(a, b) >= 0 && max(a, b) < len(n.Nodes) {
			neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
		}
	}
	return neighbours
}

func (c *canvas) disc(class string, at Point, r float64, empty bool, tip string) {
	if empty {
		class += " empty"
	}
	c.printf(`<circle class="disc %s" cx="%.1f" cy="%.1f" r="%.1f"><title>%s</title></circle>`, class, at.X, at.Y, r, escape(tip))
}

type box struct{ low, high Point }

func (b box) size() Point   { return Point{b.high.X - b.low.X, b.high.Y - b.low.Y} }
func (b box) centre() Point { return Point{(b.low.X + b.high.X) / 2, (b.low.Y + b.high.Y) / 2} }

func (b box) overlaps(o box) bool {
	return b.low.X < o.high.X && o.low.X < b.high.X && b.low.Y < o.high.Y && o.low.Y < b.high.Y
}

func boxAround(points []Point) box {
	b := box{points[0], points[0]}
	for _, p := range points {
		b = box{Point{min(b.low.X, p.X), min(b.low.Y, p.Y)}, Point{max(b.high.X, p.X), max(b.high.Y, p.Y)}}
	}
	return b
}
