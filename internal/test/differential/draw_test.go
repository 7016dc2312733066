package differential

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

var (
	routedPrefixes  = []string{"/", "/p", "/p", "/p", "/p/v", "/p/v", "/p/v/x", "/q"}
	managedPrefixes = []string{"/", "/p", "/p", "/p/v", "/p/v", "/p /q", "/q"}
	askedPrefixes   = []string{"/p", "/p/v", "/p/v/x", "/p/v/m", "/q"}
	routeFlags      = []string{"inherit", "inherit", "inherit", "capture", "inherit capture", ""}
	costs           = []int{0, 0, 1, 2, 10, 10, 20}
)

// drawing is a scenario that is being drawn from a seed.
type drawing struct {
	scenario
	random *rand.Rand
}

func draw(seed uint64) scenario {
	d := &drawing{random: rand.New(rand.NewPCG(seed, 0))}
	isTree := d.drawLinks()
	d.drawAgents()
	if seed%2 == 0 {
		for i, agent := range d.all("agent") {
			d.add("reach %s %d", agent.node(), i%2<<20) // every other one is crowded
		}
	}
	d.drawProducers()
	d.drawRoutes()
	// Elsewhere copies of an Interest would race, and the forwarders would differ from themselves.
	if isTree && d.chance(0.5) {
		d.add("strategy %s %s multicast", pick(d, d.nodes()), pick(d, askedPrefixes))
	}
	for _, node := range d.nodes() {
		for _, prefix := range askedPrefixes {
			d.add("ask %s %s plain", node, prefix)
			d.add("ask %s %s %s", node, prefix, pick(d, kinds))
		}
		d.add("ask %s /localhop/p plain", node)
		d.add("ask %s /localhost/p plain", node)
	}
	return d.scenario
}

func pick[T any](d *drawing, from []T) T { return from[d.random.IntN(len(from))] }

func (d *drawing) chance(p float64) bool { return d.random.Float64() < p }

func (d *drawing) add(format string, args ...any) {
	d.scenario = append(d.scenario, strings.Fields(fmt.Sprintf(format, args...)))
}

// addOnce adds a line unless there is one whose first words are the same.
func (d *drawing) addOnce(words int, format string, args ...any) {
	l := strings.Fields(fmt.Sprintf(format, args...))
	if !slices.ContainsFunc(d.scenario, func(other line) bool { return len(other) >= words && slices.Equal(other[:words], l[:words]) }) {
		d.scenario = append(d.scenario, l)
	}
}

func (d *drawing) drawLinks() (isTree bool) {
	names := []string{"a", "b", "c", "d", "e"}[:2+d.random.IntN(4)]
	for i := 1; i < len(names); i++ {
		d.add("link %s %s", pick(d, names[:i]), names[i])
	}
	for i := 2; i < len(names); i++ {
		if d.chance(0.35) {
			d.addOnce(3, "link %s %s", pick(d, names[:i]), names[i])
		}
	}
	return len(d.scenario) < len(names)
}

func (d *drawing) drawAgents() {
	usual := pick(d, managedPrefixes)
	for _, node := range d.nodes() {
		switch {
		case d.chance(0.2):
		case d.chance(0.25):
			d.add("agent %s %s", node, pick(d, managedPrefixes))
		default:
			d.add("agent %s %s", node, usual)
		}
	}
}

// drawProducers draws at most one that is slow, since two would race.
func (d *drawing) drawProducers() {
	for i := range 2 + d.random.IntN(3) {
		behaviour := pick(d, []string{answers, answers, answers, silent, nacks, answersSecond})
		if i == 0 && d.chance(0.3) {
			behaviour = slow
		}
		d.addOnce(2, "produce %s %s %s", pick(d, d.nodes()), pick(d, routedPrefixes[1:]), behaviour)
	}
	if d.chance(0.3) {
		d.add("produce %s /localhop/p %s", pick(d, d.nodes()), answers)
	}
}

// drawRoutes gives most nodes a route towards each producer, and adds some that lead anywhere.
func (d *drawing) drawRoutes() {
	route := func(node, prefix, neighbour string) {
		d.addOnce(4, "route %s %s %s %d %s", node, prefix, neighbour, pick(d, costs), pick(d, routeFlags))
	}
	for _, producer := range d.all("produce") {
		reached := []string{producer.node()}
		for i := 0; i < len(reached); i++ {
			for _, node := range d.neighbours(reached[i]) {
				if slices.Contains(reached, node) {
					continue
				}
				reached = append(reached, node)
				if d.chance(0.85) {
					route(node, producer.prefix(), reached[i])
				}
			}
		}
	}
	for range d.random.IntN(2 * len(d.nodes())) {
		node := pick(d, d.nodes())
		route(node, pick(d, routedPrefixes), pick(d, d.neighbours(node)))
	}
	if last := &d.scenario[len(d.scenario)-1]; (*last)[0] == "route" && d.chance(0.5) {
		*last = append(*last, "flaps")
	}
}
