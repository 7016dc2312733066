package topology

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// builder collects what a reader finds, and repairs it into a Graph.
type builder struct {
	Graph
	path     string
	index    map[string]int // by the file's identifier
	links    []writtenLink
	repeated int
	// directed says that a link's two directions are listed apart.
	directed bool
	// notation is how the file writes numbers, as far as that is known.
	notation table.Notation
}

// writtenLink waits for the end of the file, as its nodes may come after it.
type writtenLink struct {
	line int
	a, b string
	Link
}

func newBuilder(path, format string) *builder {
	return &builder{Graph: Graph{Name: textio.NameOf(path), Format: format}, path: path, index: map[string]int{}}
}

// errorf takes 0 for a line that is not known.
func (b *builder) errorf(line int, format string, args ...any) error {
	if line == 0 {
		return fmt.Errorf("%s: %w", b.path, fmt.Errorf(format, args...))
	}
	return fmt.Errorf("%s:%d: %w", b.path, line, fmt.Errorf(format, args...))
}

func (b *builder) noticef(format string, args ...any) {
	b.Notices = append(b.Notices, fmt.Sprintf(format, args...))
}

// node declares a node, and returns it for the reader to fill in at once.
func (b *builder) node(line int, id string) (*scenario.Node, error) {
	if v, known := b.index[id]; known {
		b.repeated++
		if b.repeated > scenario.MaxLinks {
			return nil, b.errorf(line, "nodes are declared again over the limit of %d times: check that this is a topology", scenario.MaxLinks)
		}
		return &b.Nodes[v], nil
	}
	if len(b.Nodes) == scenario.MaxNodes {
		return nil, b.errorf(line, "the network is over the limit of %d nodes: check that this is a topology, or use part of it", scenario.MaxNodes)
	}
	b.index[id] = len(b.Nodes)
	b.Nodes = append(b.Nodes, scenario.Node{Name: id, Capacity: scenario.Unlimited})
	return &b.Nodes[len(b.Nodes)-1], nil
}

// mention declares a node that a link names, unless it is known.
func (b *builder) mention(line int, ids ...string) error {
	for _, id := range ids {
		if _, known := b.index[id]; !known {
			if _, err := b.node(line, id); err != nil {
				return err
			}
		}
	}
	return nil
}

// link adds a link. Its metric and delay are as written, and may be empty.
func (b *builder) link(line int, from, to, metric, delay string) error {
	if len(b.links) == 2*scenario.MaxLinks {
		return b.errorf(line, "the network is over the limit of %d links: check that this is a topology, or use part of it", scenario.MaxLinks)
	}
	link := Link{Metric: Unknown, Delay: Unknown}
	var err error
	if metric != "" {
		link.Metric, err = b.notation.Parse(metric, false)
		if err != nil && table.IsNumber(metric) {
			return b.errorf(line, "%s is not a link's weight: %w", words.Quote(metric), err)
		}
		if err != nil || link.Metric < 0 || link.Metric > scenario.MaxCost {
			return b.errorf(line, "%s is not a link's weight: write a number from 0 to %g", words.Quote(metric), scenario.MaxCost)
		}
	}
	if delay != "" {
		link.Delay, err = time.ParseDuration(durationSpelling.Replace(strings.ToLower(delay)))
		if err != nil || link.Delay < 0 || link.Delay > scenario.MaxDelay {
			return b.errorf(line, "%s is not a link's delay: write a time of up to 1h with its unit, such as 10ms", words.Quote(delay))
		}
	}
	b.links = append(b.links, writtenLink{line, from, to, link})
	return nil
}

var durationSpelling = strings.NewReplacer(" ", "", "\u00a0", "", ",", ".")

// measuredLink is link for a delay that may be a bare number, of so many seconds each.
func (b *builder) measuredLink(line int, from, to, metric, delay string, unit float64) error {
	if table.IsNumber(delay) {
		value, err := b.notation.Parse(delay, false)
		if err != nil {
			return b.errorf(line, "%s is not a link's delay: %w", words.Quote(delay), err)
		}
		if unit != millisecond {
			value *= unit / millisecond
		}
		if math.Abs(value) <= scenario.MaxDelay.Seconds()/millisecond { // or else the error quotes it as written
			delay = strconv.FormatFloat(value, 'f', 6, 64) + "ms"
		}
	}
	return b.link(line, from, to, metric, delay)
}

// millisecond is the unit of a delay that has none, in seconds.
const millisecond = 1e-3

func (b *builder) finish() (*Graph, error) {
	if len(b.Nodes) == 0 {
		return nil, fmt.Errorf("%s: this %s file has no nodes: check that it is complete", b.path, b.Format)
	}
	if b.repeated > 0 {
		b.noticef("merged %s of a node", words.Count(b.repeated, "repeated declaration"))
	}
	if err := b.resolve(); err != nil {
		return nil, err
	}
	b.fill()
	if b.directed {
		b.joinDirections()
	}
	var notices []string
	b.Links, notices = simplify(b.Links)
	if len(b.Links) > scenario.MaxLinks {
		return nil, fmt.Errorf("%s: the network is over the limit of %d links: use part of it", b.path, scenario.MaxLinks)
	}
	b.Notices = append(b.Notices, notices...)
	b.rename()
	graph := b.Graph
	return &graph, nil
}

// resolve finds each link's nodes: by their identifier, or in another letter case.
func (b *builder) resolve() error {
	ids := slices.Sorted(maps.Keys(b.index))
	folded := map[string][]int{}
	for _, id := range ids {
		folded[strings.ToLower(id)] = append(folded[strings.ToLower(id)], b.index[id])
	}
	for _, link := range b.links {
		var ends [2]int
		for i, id := range []string{link.a, link.b} {
			if v, known := b.index[id]; known {
				ends[i] = v
			} else if alike := folded[strings.ToLower(id)]; len(alike) == 1 {
				ends[i] = alike[0]
			} else {
				for j := range ids {
					ids[j] = safeName(ids[j])
				}
				return b.errorf(link.line, "the link names %s, which is not a declared node: %s", words.Quote(id), words.Suggest(id, ids))
			}
		}
		link.A, link.B = ends[0], ends[1]
		b.Links = append(b.Links, link.Link)
	}
	return nil
}

// fill chooses the source of cost, and gives every link a metric and a delay if any has one.
func (b *builder) fill() {
	b.Cost = Unit
	if slices.ContainsFunc(b.Links, func(link Link) bool { return link.Delay != Unknown }) {
		b.Cost = Delay
	}
	if slices.ContainsFunc(b.Links, func(link Link) bool { return link.Metric != Unknown }) {
		b.Cost = Metric
	}
	for i, link := range b.Links {
		if from, to := b.Nodes[link.A].Place, b.Nodes[link.B].Place; link.Delay == Unknown && from != nil && to != nil {
			b.Links[i].Delay = fibreDelay(*from, *to)
		}
	}
	if n, median := fillWithMedian(b.Links, func(link *Link) *float64 { return &link.Metric }); n > 0 {
		b.noticef("gave the median weight, %g, to %s without one", median, words.Count(n, "link"))
	}
	if n, median := fillWithMedian(b.Links, func(link *Link) *time.Duration { return &link.Delay }); n > 0 {
		b.noticef("gave the median delay, %v, to %s with neither a delay nor coordinates at both ends", median, words.Count(n, "link"))
	}
}

func fillWithMedian[T float64 | time.Duration](links []Link, field func(*Link) *T) (filled int, median T) {
	var known []T
	for i := range links {
		if value := *field(&links[i]); value != Unknown {
			known = append(known, value)
		}
	}
	if len(known) == 0 {
		return 0, 0
	}
	slices.Sort(known)
	median = known[len(known)/2]
	for i := range links {
		if value := field(&links[i]); *value == Unknown {
			*value = median
		}
	}
	return len(links) - len(known), median
}

// fibreDelay is the time that light in fibre takes along a great circle.
func fibreDelay(from, to scenario.Place) time.Duration {
	const earthRadiusKM, perKM, radians = 6371, 5 * time.Microsecond, math.Pi / 180
	north := math.Sin((to.Latitude - from.Latitude) * radians / 2)
	east := math.Sin((to.Longitude - from.Longitude) * radians / 2)
	haversine := north*north + math.Cos(from.Latitude*radians)*math.Cos(to.Latitude*radians)*east*east
	return time.Duration(math.Round(2*earthRadiusKM*math.Asin(math.Sqrt(min(haversine, 1))))) * perKM
}

// joinDirections makes one link of each pair of opposite ones.
func (b *builder) joinDirections() {
	unpaired, unequal := map[[2]int]int{}, 0
	kept := b.Links[:0]
	for _, link := range b.Links {
		i, found := unpaired[[2]int{link.B, link.A}]
		if !found || link.A == link.B {
			unpaired[[2]int{link.A, link.B}], kept = len(kept), append(kept, link)
			continue
		}
		delete(unpaired, [2]int{link.B, link.A})
		if cheaper(link, kept[i]) || cheaper(kept[i], link) {
			unequal++
		}
		if cheaper(link, kept[i]) {
			kept[i] = link
		}
	}
	b.Links = kept
	if unequal > 0 {
		b.noticef("kept the cheaper direction of %s whose directions differ", words.Count(unequal, "link"))
	}
}

func cheaper(a, b Link) bool {
	return cmp.Or(cmp.Compare(a.Metric, b.Metric), cmp.Compare(a.Delay, b.Delay)) < 0
}

func simplify(links []Link) ([]Link, []string) {
	return scenario.Simplify(links, func(link Link) (int, int) { return link.A, link.B }, cheaper)
}
