package topology

import (
	"errors"
	"math"

	"github.com/ndncache/ndncache/internal/base/lottery"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// line has its origin at one end.
func line(g *draft, args []float64) error {
	if err := g.size(args[0], args[0]); err != nil {
		return err
	}
	g.Core = []int{0}
	for v := 1; v < len(g.Nodes); v++ {
		g.join(v-1, v)
		g.Access = append(g.Access, v)
	}
	return nil
}

func ring(g *draft, args []float64) error {
	if err := g.size(args[0], args[0]); err != nil {
		return err
	}
	for v := range g.Nodes {
		g.join(v, (v+1)%len(g.Nodes))
	}
	return nil
}

func grid(g *draft, args []float64) error {
	if err := g.size(args[0]*args[1], 0); err != nil {
		return err
	}
	columns := int(args[1])
	for v := range g.Nodes {
		if v%columns > 0 {
			g.join(v-1, v)
		}
		if v >= columns {
			g.join(v-columns, v)
		}
	}
	return nil
}

// tree has its origin at the root, and requests enter at the leaves.
func tree(g *draft, args []float64) error {
	nodes, leaves := 1.0, 1.0
	for level := 0; level < int(args[1]) && nodes <= scenario.MaxNodes; level++ {
		leaves *= args[0]
		nodes += leaves
	}
	if err := g.size(nodes, 0); err != nil {
		return err
	}
	g.Core = []int{0}
	for v := 1; v < len(g.Nodes); v++ {
		g.join((v-1)/int(args[0]), v)
		if v >= int(nodes-leaves) {
			g.Access = append(g.Access, v)
		}
	}
	return nil
}

// metro is a core ring through the origin and some hubs, each of which closes a
// ring of access nodes, where requests enter.
func metro(g *draft, args []float64) error {
	if err := g.size(1+args[0]*(1+args[1]), 0); err != nil {
		return err
	}
	hubs, each := int(args[0]), int(args[1])
	g.Core = []int{0}
	g.join(hubs, 0)
	for hub := 1; hub <= hubs; hub++ {
		g.join(hub-1, hub)
		previous := hub
		for range each {
			v := 1 + hubs + len(g.Access)
			g.join(previous, v)
			previous, g.Access = v, append(g.Access, v)
		}
		g.join(previous, hub)
	}
	return nil
}

// expander is the Margulies-Gabber-Galil graph on a square torus.
func expander(g *draft, args []float64) error {
	side := int(math.Sqrt(args[0]))
	if side*side != int(args[0]) {
		return errors.New("the number of nodes must be a square, such as 100")
	}
	for v := range side * side {
		x, y := v/side, v%side
		for step := range 2 {
			g.join(v, (x+2*y+step)%side*side+y)
			g.join(v, x*side+(y+2*x+step)%side)
		}
	}
	return g.size(args[0], 0)
}

// smallWorld is Kleinberg's: a grid in which each node adds one link, to a node
// chosen with the inverse square of its distance.
func smallWorld(g *draft, args []float64) error {
	if err := grid(g, args); err != nil {
		return err
	}
	columns, weights := int(args[1]), make([]float64, len(g.Nodes))
	for v := range g.Nodes {
		clear(weights)
		for u := range g.Nodes {
			if d := math.Abs(float64(u/columns-v/columns)) + math.Abs(float64(u%columns-v%columns)); d > 0 {
				weights[u] = 1 / (d * d)
			}
		}
		g.join(v, lottery.New(weights).Draw(g.rng))
	}
	return nil
}

func erdosRenyi(g *draft, args []float64) error {
	n, p := args[0], args[1]
	if p <= 0 || p > 1 {
		return errors.New("the probability must be above 0 and up to 1")
	}
	if err := g.size(n, p*n*(n-1)/2); err != nil {
		return err
	}
	for v := range g.Nodes {
		// Gaps between links are geometric, so sparse graphs are quick.
		for u := -1.0; ; {
			u += 1 + math.Floor(g.rng.ExpFloat64()/-math.Log1p(-p))
			if u >= float64(v) {
				break
			}
			g.join(int(u), v)
		}
	}
	return nil
}

// wattsStrogatz is a ring lattice, each of whose links may move one end at random.
func wattsStrogatz(g *draft, args []float64) error {
	n, degree, p := int(args[0]), int(args[1]), args[2]
	if !isCount(args[1]) || degree%2 != 0 || degree >= n || p > 1 {
		return errors.New("the degree must be even and below the number of nodes, and the probability up to 1")
	}
	if err := g.size(args[0], args[0]*args[1]/2); err != nil {
		return err
	}
	pair := func(a, b int) [2]int { return [2]int{min(a, b), max(a, b)} }
	joined := map[[2]int]bool{}
	for i := range n * degree / 2 {
		v, u := i%n, (i%n+1+i/n)%n
		g.join(v, u)
		joined[pair(v, u)] = true
	}
	for i, link := range g.Links {
		if g.rng.Float64() >= p {
			continue
		}
		for range 100 { // a node that is joined to nearly all others keeps its link
			if u := g.rng.IntN(n); u != link.A && !joined[pair(link.A, u)] {
				joined[pair(link.A, link.B)], joined[pair(link.A, u)] = false, true
				g.Links[i].B = u
				break
			}
		}
	}
	return nil
}

// barabasiAlbert grows from a star; each new node links to others in proportion
// to their degree.
func barabasiAlbert(g *draft, args []float64) error {
	if !isCount(args[1]) || args[1] >= args[0] {
		return errors.New("the links of each new node must be a whole number below the number of nodes")
	}
	if err := g.size(args[0], (args[0]-args[1])*args[1]); err != nil {
		return err
	}
	each, chosenBy := int(args[1]), make([]int, len(g.Nodes))
	for v := 1; v <= each; v++ {
		g.join(0, v)
	}
	for v := each + 1; v < len(g.Nodes); v++ {
		for before := len(g.Links); len(g.Links) < before+each; {
			link := g.Links[g.rng.IntN(before)]
			if u := [2]int{link.A, link.B}[g.rng.IntN(2)]; chosenBy[u] != v {
				chosenBy[u] = v
				g.join(u, v)
			}
		}
	}
	return nil
}
