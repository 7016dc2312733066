package chart

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// Geographic reports whether enough nodes have places of their own for the
// drawing to follow them. Otherwise it follows the links.
func (n Network) Geographic() bool {
	known, distinct := 0, map[Point]bool{}
	for _, node := range n.Nodes {
		if node.placed() {
			known++
			distinct[*node.Place] = true
		}
	}
	return 3*known >= 2*len(n.Nodes) && len(distinct) > max(len(n.Nodes)/8, 1)
}

func (n Node) placed() bool {
	return n.Place != nil && math.Abs(n.Place.X) <= 360 && math.Abs(n.Place.Y) <= 90
}

// layout puts the nodes within frame, and spacing apart where there is room.
func (n Network) layout(neighbours [][]int, frame box, spacing float64) []Point {
	if len(n.Nodes) == 0 {
		return nil
	}
	var at []Point
	if n.Geographic() {
		at = n.byPlace(neighbours)
	} else {
		at = byLinks(neighbours, frame.size().X/frame.size().Y)
	}
	fit(at, frame)
	separate(at, frame, spacing)
	return at
}

const (
	// leastShrink keeps a map near a pole from being squeezed to a line.
	leastShrink = 0.2
	// settlingPasses is how often a node with no place moves to the middle of its neighbours.
	settlingPasses = 50
)

// byPlace keeps the order of nodes from west to east and north to south, and
// gives crowded regions some of the room that oceans would take.
func (n Network) byPlace(neighbours [][]int) []Point {
	var placed []int
	var xs, ys []float64
	for v, node := range n.Nodes {
		if node.placed() {
			placed, xs, ys = append(placed, v), append(xs, math.Mod(node.Place.X+360, 360)), append(ys, -node.Place.Y)
		}
	}
	// The map is cut at the widest gap in longitude, which may not be the date line.
	sorted := slices.Sorted(slices.Values(xs))
	west, widest := sorted[0], sorted[0]+360-sorted[len(sorted)-1]
	for i := 1; i < len(sorted); i++ {
		if gap := sorted[i] - sorted[i-1]; gap > widest {
			west, widest = sorted[i], gap
		}
	}
	shrink := max(math.Cos((slices.Min(ys)+slices.Max(ys))/2*math.Pi/180), leastShrink)
	for i, x := range xs {
		xs[i] = math.Mod(x-west+360, 360) * shrink
	}
	even(xs)
	even(ys)

	at := make([]Point, len(n.Nodes))
	for i, v := range placed {
		at[v] = Point{xs[i], ys[i]}
	}
	// The others start in a row along the bottom, and settle among their neighbours.
	left, span, bottom := slices.Min(xs), slices.Max(xs)-slices.Min(xs), slices.Max(ys)
	for v, node := range n.Nodes {
		if !node.placed() {
			at[v] = Point{left + span*float64(v)/float64(len(at)), bottom}
		}
	}
	for range settlingPasses {
		for v, others := range neighbours {
			if n.Nodes[v].placed() || len(others) == 0 {
				continue
			}
			at[v] = Point{}
			for _, u := range others {
				at[v] = Point{at[v].X + at[u].X/float64(len(others)), at[v].Y + at[u].Y/float64(len(others))}
			}
		}
	}
	return at
}

const (
	// fullPullAt is the number of values at which they would be spaced quite evenly.
	fullPullAt = 60
	// mostPull is the share of the way that they go at most, so that a map keeps its shape.
	mostPull = 0.7
)

// even moves values towards equal spacing, the more so the more there are.
func even(values []float64) {
	sorted := slices.Compact(slices.Sorted(slices.Values(values)))
	low, span := sorted[0], sorted[len(sorted)-1]-sorted[0]
	pull := min(float64(len(values))/fullPullAt, mostPull)
	for i, v := range values {
		rank, _ := slices.BinarySearch(sorted, v)
		values[i] += pull * (low + span*float64(rank)/float64(max(len(sorted)-1, 1)) - v)
	}
}

// byLinks draws each island by itself, and packs them in rows of about the given
// width over height. A link is about 1 long.
func byLinks(neighbours [][]int, aspect float64) []Point {
	type island struct {
		nodes []int
		at    []Point
		box
	}
	var islands []island
	seen, area, widest := make([]bool, len(neighbours)), 0.0, 0.0
	for v := range neighbours {
		if seen[v] {
			continue
		}
		nodes, _ := hopsFrom(v, neighbours)
		for _, u := range nodes {
			seen[u] = true
		}
		at := relax(nodes, neighbours)
		b := boxAround(at)
		islands = append(islands, island{nodes, at, b})
		area, widest = area+(b.size().X+1)*(b.size().Y+1), max(widest, b.size().X+1)
	}
	slices.SortStableFunc(islands, func(a, b island) int { return cmp.Compare(b.size().Y, a.size().Y) })
	at, rowWidth := make([]Point, len(neighbours)), max(math.Sqrt(area*aspect), widest)
	var x, y, rowHeight float64
	for _, is := range islands {
		if x > 0 && x+is.size().X > rowWidth {
			x, y, rowHeight = 0, y+rowHeight, 0
		}
		for i, v := range is.nodes {
			at[v] = Point{x + is.at[i].X - is.low.X, y + is.at[i].Y - is.low.Y}
		}
		x, rowHeight = x+is.size().X+1, max(rowHeight, is.size().Y+1)
	}
	return at
}

// hopsFrom lists the nodes that start reaches, and gives each one's distance.
func hopsFrom(start int, neighbours [][]int) (reached, hops []int) {
	reached, hops = []int{start}, make([]int, len(neighbours))
	for i := 0; i < len(reached); i++ {
		for _, u := range neighbours[reached[i]] {
			if hops[u] == 0 && u != start {
				reached, hops[u] = append(reached, u), hops[reached[i]]+1
			}
		}
	}
	return reached, hops
}

// relax makes distances on the page match hops, by the stochastic gradient
// descent of Zheng, Pawar and Goodman (2018), and lays the longest side flat.
func relax(nodes []int, neighbours [][]int) []Point {
	type pair struct {
		a, b int32
		hops float64
	}
	rng := rand.New(rand.NewPCG(1, 1))
	at, pairs, diameter := make([]Point, len(nodes)), []pair{}, 1.0
	for a, v := range nodes {
		at[a] = Point{rng.Float64(), rng.Float64()}
		_, hops := hopsFrom(v, neighbours)
		for b, u := range nodes[:a] {
			pairs, diameter = append(pairs, pair{int32(a), int32(b), float64(hops[u])}), max(diameter, float64(hops[u]))
		}
	}
	const passes, lastStep = 40, 0.02
	for pass := range passes {
		step := diameter * diameter * math.Pow(lastStep/(diameter*diameter), float64(pass)/(passes-1))
		rng.Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
		for _, p := range pairs {
			pushApart(&at[p.a], &at[p.b], p.hops, min(step/(p.hops*p.hops), 1))
		}
	}
	var xx, xy, yy float64
	centre := boxAround(at).centre()
	for _, p := range at {
		dx, dy := p.X-centre.X, p.Y-centre.Y
		xx, xy, yy = xx+dx*dx, xy+dx*dy, yy+dy*dy
	}
	sin, cos := math.Sincos(math.Atan2(2*xy, xx-yy) / 2)
	for i, p := range at {
		at[i] = Point{p.X*cos + p.Y*sin, p.Y*cos - p.X*sin}
	}
	return at
}

// pushApart moves two points by a share of what would put them distance apart.
func pushApart(a, b *Point, distance, share float64) {
	dx, dy := a.X-b.X, a.Y-b.Y
	now := max(math.Sqrt(dx*dx+dy*dy), 1e-9)
	move := share * (distance - now) / (2 * now)
	a.X, a.Y, b.X, b.Y = a.X+move*dx, a.Y+move*dy, b.X-move*dx, b.Y-move*dy
}

// fit centres the points in frame, and stretches them only so far to fill it.
func fit(at []Point, frame box) {
	const mostStretch = 2.4
	b := boxAround(at)
	sx, sy := frame.size().X/max(b.size().X, 1e-9), frame.size().Y/max(b.size().Y, 1e-9)
	sx, sy = min(sx, mostStretch*sy), min(sy, mostStretch*sx)
	for i, p := range at {
		at[i] = Point{frame.centre().X + (p.X-b.centre().X)*sx, frame.centre().Y + (p.Y-b.centre().Y)*sy}
	}
}

// goldenAngle, in radians, turns each point well away from all before it.
const goldenAngle = 2.4

func separate(at []Point, frame box, spacing float64) {
	for i := range at { // so that points at one place part in all directions
		sin, cos := math.Sincos(goldenAngle * float64(i))
		at[i] = Point{at[i].X + cos/10, at[i].Y + sin/10}
	}
	for pass, crowded := 0, true; crowded && pass < 100; pass++ {
		crowded = false
		for a := range at {
			for b := range a {
				if dx, dy := at[a].X-at[b].X, at[a].Y-at[b].Y; dx*dx+dy*dy < (spacing-0.5)*(spacing-0.5) {
					pushApart(&at[a], &at[b], spacing, 1)
					crowded = true
				}
			}
		}
		for i, p := range at {
			at[i] = Point{min(max(p.X, frame.low.X), frame.high.X), min(max(p.Y, frame.low.Y), frame.high.Y)}
		}
	}
}
