package chaos

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

type faultKind string

const (
	kill             faultKind = "kill"
	hang             faultKind = "hang"
	killAndHang      faultKind = "kill and hang"
	agentCut         faultKind = "cut of agents"
	fullCut          faultKind = "cut of everything"
	forwarderRestart faultKind = "forwarder restart"
)

var faultKinds = []faultKind{kill, hang, killAndHang, agentCut, fullCut, forwarderRestart}

// outage reports whether the fault would stop traffic even with no agents.
func (k faultKind) outage() bool { return k == fullCut || k == forwarderRestart }

// limit is the longest that the fault may hold up any fetch. To its neighbours,
// an agent that is cut off is one that hangs.
func (k faultKind) limit() time.Duration {
	switch {
	case k.outage():
		return giveUpAfter
	case k == kill:
		return 2 * time.Second
	}
	return 5 * time.Second
}

// firstTry is less than a consumer waits before it retransmits. ndnd sends a
// retransmission by another hop, which would hide an agent that swallows Interests.
const firstTry = 450 * time.Millisecond

type fault struct {
	kind    faultKind
	victims []int
	lasts   time.Duration
	then    time.Duration // until the next, which may find nodes still recovering

	// If budget is not zero it is set at budgetNode, budgetAfter into the fault.
	budget      int64
	budgetNode  int
	budgetAfter time.Duration
}

func (f fault) String() string {
	var names []string
	for _, v := range f.victims {
		names = append(names, sites[v].name)
	}
	return fmt.Sprintf("%s: %s for %v", f.kind, strings.Join(names, ", "), f.lasts.Round(100*time.Millisecond))
}

// schedule deals faults from a shuffled pack of the kinds, so that even a short
// run has most of them.
type schedule struct {
	rng   *rand.Rand
	pack  []faultKind
	dealt int
}

func newSchedule(seed uint64) *schedule { return &schedule{rng: rand.New(rand.NewPCG(seed, 3))} }

func (s *schedule) seconds(from, to float64) time.Duration {
	return time.Duration((from + (to-from)*s.rng.Float64()) * float64(time.Second))
}

func (s *schedule) next() fault {
	if len(s.pack) == 0 {
		s.pack = slices.Clone(faultKinds)
		s.rng.Shuffle(len(s.pack), reflect.Swapper(s.pack))
	}
	order := s.rng.Perm(len(sites))
	f := fault{kind: s.pack[0], victims: order[:1], then: s.seconds(1.5, 3.5)}
	s.pack = s.pack[1:]
	// A fault that ended within its limit could not show that fetches resume by themselves.
	f.lasts = f.kind.limit() + s.seconds(1, 3)
	switch f.kind {
	case kill:
		f.victims = order[:1+s.rng.IntN(2)]
	case killAndHang:
		f.victims = order[:2]
	case agentCut:
		f.victims, f.lasts = order[:1+s.rng.IntN(4)], s.seconds(6, 12)
	case fullCut:
		f.victims, f.lasts = order[:1+s.rng.IntN(4)], s.seconds(2, 6)
	case forwarderRestart:
		f.lasts = s.seconds(0.1, 3)
	}
	s.dealt++
	if s.dealt%2 == 0 {
		f.budget = budget/4 + s.rng.Int64N(budget*5/4)
		f.budgetNode, f.budgetAfter = order[len(order)-1], s.seconds(0, f.lasts.Seconds()/2)
	}
	return f
}

func (n *network) apply(f fault) (heal func()) {
	var heals []func()
	for i, v := range f.victims {
		at := n.nodes[v]
		switch {
		case f.kind == agentCut, f.kind == fullCut:
			return n.router.cut(f.victims, f.kind == agentCut)
		case f.kind == forwarderRestart:
			heals = append(heals, n.kill(&at.forwarder))
		case f.kind == kill, f.kind == killAndHang && i == 0:
			heals = append(heals, n.kill(&at.agent))
		default:
			heals = append(heals, n.hang(&at.agent))
		}
	}
	return func() {
		for _, heal := range heals {
			heal()
		}
	}
}

// inflict plays a fault and its healing. It checks the longest that any fetch
// anywhere had to wait, and that fetches through the victims were back to normal
// once the limit had passed.
func (e *experiment) inflict(f fault) {
	logf("%v", f)
	from := time.Now()
	heal := e.network.apply(f)
	var changing sync.WaitGroup
	defer changing.Wait()
	if f.budget != 0 {
		changing.Go(func() {
			time.Sleep(f.budgetAfter)
			e.monitor.setBudget(f.budgetNode, f.budget)
		})
	}
	time.Sleep(f.lasts)
	resumed, healed := from.Add(f.kind.limit()), time.Now()
	heal()
	if f.kind.outage() {
		from = time.Now()
	}
	time.Sleep(f.then)
	changing.Wait()
	e.load.flush()

	var longest time.Duration
	var slowest fetch
	var late []time.Duration // the fetches through the victims, from the limit until the healing
	for _, fetched := range e.load.finished() {
		if fetched.end.Before(from) {
			continue
		}
		if wait := min(fetched.end.Sub(fetched.start), fetched.end.Sub(from)); wait > longest {
			longest, slowest = wait, fetched
		}
		if fetched.start.After(resumed) && fetched.start.Before(healed) && e.network.passes(fetched, f.victims) {
			late = append(late, fetched.end.Sub(fetched.start))
		}
	}
	e.waits[f.kind] = append(e.waits[f.kind], longest)
	outcome := fmt.Sprintf("the longest wait was %v, at %s for %s", longest.Round(time.Millisecond), sites[slowest.node].name, sites[slowest.origin].name)
	logf("  %s", outcome)
	if longest > f.kind.limit() {
		e.t.Errorf("%s %v: %s; the limit is %v", from.Format(time.TimeOnly), f, outcome, f.kind.limit())
	}
	slices.Sort(late)
	if !f.kind.outage() && (len(late) == 0 || late[len(late)/2] > firstTry) {
		e.t.Errorf("%s %v: after %v, most of the %d fetches through them were not answered at the first try", from.Format(time.TimeOnly), f, f.kind.limit(), len(late))
	}
}

// passes reports whether a fetch's route includes any of the nodes.
func (n *network) passes(f fetch, nodes []int) bool {
	for v := f.node; v >= 0; v = n.paths.To(f.origin).Next[v] {
		if slices.Contains(nodes, v) {
			return true
		}
	}
	return false
}

func TestScheduleIsSeededAndVaried(t *testing.T) {
	deal := func(seed uint64) (faults []fault) {
		for s := newSchedule(seed); len(faults) < len(faultKinds); {
			faults = append(faults, s.next())
		}
		return faults
	}
	for seed := range uint64(50) {
		faults, kinds := deal(seed), map[faultKind]bool{}
		for _, f := range faults {
			kinds[f.kind] = true
			if !f.kind.outage() && f.lasts <= f.kind.limit() || f.budget != 0 && slices.Contains(f.victims, f.budgetNode) {
				t.Errorf("seed %d: %v ends within its limit, or sets the budget at a victim", seed, f)
			}
		}
		if len(kinds) != len(faultKinds) || !reflect.DeepEqual(faults, deal(seed)) || reflect.DeepEqual(faults, deal(seed+1)) {
			t.Errorf("seed %d deals %v", seed, faults)
		}
	}
}
