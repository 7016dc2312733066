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
	count := float64(max(len(n.Nodes), 1))
	height := min(max(170+75*math.Sqrt(count), 300), 760)
	largestRadius := min(max(135/math.Sqrt(count), 5), 28)
	neighbours := n.neighbours()
	at := n.layout(neighbours, box{Point{60, largestRadius + 22}, Point{canvasWidth - 60, height - largestRadius - 22}}, 2*largestRadius+3)

	sizes, order, largest := make([]float64, len(at)), make([]int, len(at)), 0.0
	for v, node := range n.Nodes {
		if order[v] = v; finite(node.Size) {
			sizes[v] = max(node.Size, 0)
		}
		largest = max(largest, sizes[v])
	}
	slices.SortStableFunc(order, func(u, v int) int { return cmp.Compare(sizes[v], sizes[u]) })
	radius := func(size float64) float64 {
		if size == 0 {
			return emptyRadius
		}
		return max(largestRadius*math.Sqrt(size/largest), emptyRadius)
	}

	c := newCanvas("network", n.Title, height+2*largestRadius+12)
	c.printf(`<path class="links" d="`)
	for v, others := range neighbours {
		for _, u := range others {
			if v < u {
				c.printf("M%.1f %.1fL%.1f %.1f", at[v].X, at[v].Y, at[u].X, at[u].Y)
			}
		}
	}
	c.printf(`"/>`)
	var taken []box
	for _, v := range order {
		node, r := n.Nodes[v], radius(sizes[v])
		tip := node.Name + ": " + n.Unit.Format(sizes[v])
		if node.Detail != "" {
			tip += ", " + node.Detail
		}
		c.disc("node "+node.Colour.class(), at[v], r, sizes[v] == 0, tip)
		taken = append(taken, box{Point{at[v].X - r, at[v].Y - r}, Point{at[v].X + r, at[v].Y + r}})
	}
	const mostLabels, mostSizeLabels = 70, 25
	for _, v := range order[:min(len(order), mostLabels)] {
		label := shorten(n.Nodes[v].Name, maxLabel)
		if len(order) <= mostSizeLabels && sizes[v] > 0 {
			label += " · " + n.Unit.Format(sizes[v])
		}
		if spot, found := labelSpot(at[v], radius(sizes[v]), textWidth(label), taken, height); found {
			taken = append(taken, spot)
			c.label(spot, at[v], label)
		}
	}

	x, y := 2.0, height+largestRadius+8
	for _, size := range slices.Compact([]float64{largest, largest / 4, largest / 16, 0}) {
		r, label := radius(size), n.Unit.Format(size)
		c.disc("neutral", Point{x + r, y}, r, size == 0, label)
		c.text("muted", x+2*r+6, y, label)
		x += 2*r + textWidth(label) + 24
	}
	return c.finish(nil)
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

// label anchors text on the side of its spot that faces the node, as the spot is wider than needed.
func (c *canvas) label(spot box, node Point, text string) {
	switch y := spot.centre().Y; {
	case spot.low.X > node.X:
		c.text("halo", spot.low.X, y, text)
	case spot.high.X < node.X:
		c.text("halo end", spot.high.X, y, text)
	default:
		c.text("halo middle", node.X, y, text)
	}
}

// labelSpot finds room beside a disc, within the canvas.
func labelSpot(at Point, r, width float64, taken []box, height float64) (box, bool) {
	const h = lineHeight - 1
	r += 3
	for _, offset := range []Point{
		{r, -h / 2}, {-r - width, -h / 2}, {-width / 2, -r - h + 2}, {-width / 2, r - 2},
		{r, -h}, {r, 0}, {-r - width, -h}, {-r - width, 0},
	} {
		low := Point{at.X + offset.X, at.Y + offset.Y}
		spot := box{low, Point{low.X + width, low.Y + h}}
		if low.X >= 0 && low.Y >= 0 && spot.high.X <= canvasWidth && spot.high.Y <= height && !slices.ContainsFunc(taken, spot.overlaps) {
			return spot, true
		}
	}
	return box{}, false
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
