package chart

import (
	"math"
	"slices"
)

const (
	mostSizeLabels = 25 // in a larger network, labels give only names
	mostNamedNodes = 70 // in a larger one, only some of the largest nodes have labels
	mostLabels     = 30
	alwaysLabelled = 5 // of the largest nodes, even if that covers small discs
)

func (n Network) drawLabels(c *canvas, d drawing) {
	var labels []box
	for rank, v := range d.order {
		if len(d.order) > mostNamedNodes && (len(labels) == mostLabels || d.sizes[v] < d.mean/2) {
			break
		}
		text := shorten(n.Nodes[v].Name, maxLabel)
		if len(d.order) <= mostSizeLabels && d.sizes[v] > 0 {
			text += " · " + n.Unit.Format(d.sizes[v])
		}
		spot, cost := d.labelSpot(v, textWidth(text), labels)
		if math.IsInf(cost, 1) || cost >= discCost && rank >= alwaysLabelled {
			continue
		}
		labels = append(labels, spot)
		// The spot is wider than the text, which keeps to the side that faces the node.
		y := spot.centre().Y
		switch {
		case spot.low.X > d.at[v].X:
			c.text("halo", spot.low.X, y, text)
		case spot.high.X < d.at[v].X:
			c.text("halo end", spot.high.X, y, text)
		default:
			c.text("halo middle", d.at[v].X, y, text)
		}
	}
}

// discCost is the cost of a label on another node's disc; one on a link costs 1.
const discCost = MaxNodes

// labelSpot finds the place beside v that covers least. Its cost is infinite if
// every place is off the canvas or on another label.
func (d drawing) labelSpot(v int, width float64, labels []box) (best box, least float64) {
	const h = lineHeight - 1
	at, r := d.at[v], d.radius(d.sizes[v])+3
	least = math.Inf(1)
	for _, offset := range []Point{
		{r, -h / 2}, {-r - width, -h / 2}, {-width / 2, -r - h + 2}, {-width / 2, r - 2},
		{r, -h}, {r, 0}, {-r - width, -h}, {-r - width, 0},
	} {
		low := Point{at.X + offset.X, at.Y + offset.Y}
		spot := box{low, Point{low.X + width, low.Y + h}}
		if low.X < 0 || low.Y < 0 || spot.high.X > canvasWidth || spot.high.Y > d.height || slices.ContainsFunc(labels, spot.overlaps) {
			continue
		}
		cost := 0.0
		for u, p := range d.at {
			if r := d.radius(d.sizes[u]); spot.overlaps(box{Point{p.X - r, p.Y - r}, Point{p.X + r, p.Y + r}}) {
				cost += discCost
			}
		}
		for _, u := range d.neighbours[v] {
			if spot.crossedBy(at, d.at[u]) {
				cost++
			}
		}
		if cost < least {
			best, least = spot, cost
		}
	}
	return best, least
}

// crossedBy reports whether the segment from p to q passes through b.
func (b box) crossedBy(p, q Point) bool {
	side := func(x, y float64) bool { return (q.X-p.X)*(y-p.Y) > (q.Y-p.Y)*(x-p.X) }
	corners := []bool{side(b.low.X, b.low.Y), side(b.low.X, b.high.Y), side(b.high.X, b.low.Y), side(b.high.X, b.high.Y)}
	return b.overlaps(boxAround([]Point{p, q})) && len(slices.Compact(corners)) > 1
}
