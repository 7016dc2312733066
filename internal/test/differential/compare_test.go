package differential

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	// cleanUpWithin is how long a forwarder may take to forget a killed agent's routes.
	cleanUpWithin = 10 * time.Second
	// maxLooping is the most Interests that one ask may put on the links, even round a loop.
	maxLooping = 20 * tries
)

// comparison is what one scenario showed.
type comparison struct {
	differences []difference
	warnings    string
	outcomes    []string // without agents, by ask
	linked      int      // asks that went on links between agents
	excused     int      // asks that differed in a way that the docs list
}

type difference struct {
	ask  line // nil for the FIBs
	text string
}

// compare plays a scenario with agents, stops them, and plays it without. inspect, if not
// nil, is called while they run.
func compare(t *testing.T, s scenario, nfd func(node string) bool, inspect func(*network)) (c comparison) {
	n := start(t, s, nfd)
	n.flap(n.awaitFIBs)
	n.awaitFIBs()
	before := n.describeFIBs()

	n.startAgents()
	with := n.play()
	if inspect != nil {
		inspect(n)
	}
	c.warnings = n.warnings()
	fibs := map[string]mgmt.Table{}
	for _, node := range s.nodes() {
		fibs[node] = n.fib(node)
	}
	n.stopAgents(len(s))
	var after []string
	if !holds(cleanUpWithin, func() bool { after = n.describeFIBs(); return slices.Equal(before, after) }) {
		c.differences = append(c.differences, difference{nil, "the FIBs once the agents have gone" + contrast(before, after)})
		return c
	}

	for _, node := range s.nodes() {
		if !nfd(node) {
			n.settleTies(node, fibs[node])
		}
	}
	without := n.play()
	n.mu.Lock()
	defer n.mu.Unlock()
	for i, ask := range s.all("ask") {
		c.add(ask, without[i], with[i], len(s.all("strategy")) > 0)
	}
	return c
}

func (c *comparison) add(ask line, without, with *story, multicast bool) {
	c.outcomes = append(c.outcomes, cmp.Or(without.outcome, "nothing"))
	if with.linked {
		c.linked++
	}
	want, have := without.account(multicast), with.account(multicast)
	switch {
	case slices.Equal(want, have):
	case without.looped(ask.node()) && with.renamed && with.interests <= maxLooping:
		c.excused++
	default:
		c.differences = append(c.differences, difference{ask, ask.String() + contrast(want, have)})
	}
}

// account is what must be the same with agents and without. Where an Interest went several
// ways at once, which answer wins is a race, so only whether one came is compared.
func (s *story) account(multicast bool) []string {
	outcome, events := cmp.Or(s.outcome, "nothing"), s.events()
	if multicast && s.forked() {
		outcome = outcome[strings.LastIndex(outcome, " for ")+1:]
		events = slices.DeleteFunc(events, func(event string) bool { return !strings.HasPrefix(event, "try ") })
	}
	return append(events, "the consumer gets "+outcome)
}

// forked reports whether one try left a node by two ways.
func (s *story) forked() bool {
	left := map[string]bool{}
	for event := range s.tries {
		words := strings.Fields(event)
		node := words[3]
		if strings.Contains(event, "producer") {
			node = words[len(words)-1]
		}
		if left[words[1]+node] {
			return true
		}
		left[words[1]+node] = true
	}
	return false
}

// contrast sets two accounts side by side.
func contrast(without, with []string) string {
	var text strings.Builder
	for _, entry := range without {
		side := "both        "
		if !slices.Contains(with, entry) {
			side = "stock only  "
		}
		fmt.Fprintf(&text, "\n  %s%s", side, entry)
	}
	for _, entry := range with {
		if !slices.Contains(without, entry) {
			fmt.Fprintf(&text, "\n  agents only %s", entry)
		}
	}
	return text.String()
}

// shrink leaves out of a scenario all that it can while it still differs in one ask, or in its FIBs.
func shrink(t *testing.T, s scenario, nfd func(node string) bool, found difference) (scenario, difference) {
	s = slices.DeleteFunc(slices.Clone(s), func(l line) bool { return l[0] == "ask" && !slices.Equal(l, found.ask) })
	for i := len(s) - 1; i >= 0; i-- {
		smaller := slices.Delete(slices.Clone(s), i, i+1)
		if s[i][0] == "ask" || !smaller.whole() {
			continue
		}
		t.Run("without "+s[i].String(), func(t *testing.T) {
			if c := compare(t, smaller, nfd, nil); len(c.differences) > 0 {
				s, found = smaller, c.differences[0]
			}
		})
	}
	return s, found
}

// whole reports whether every line's node, and every route's link, is there.
func (s scenario) whole() bool {
	return len(s.nodes()) > 0 && !slices.ContainsFunc(s, func(l line) bool {
		neighbours := s.neighbours(l.node())
		return len(neighbours) == 0 || (l[0] == "route" || l[0] == "fib") && !slices.Contains(neighbours, l[3])
	})
}
