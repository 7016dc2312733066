package tiers

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
)

const mbit = 1_000_000

// oneLink joins a user to the origin.
func oneLink(capacity int64) *metro {
	m := new(metro)
	m.users = []int{m.addNode(noTier)}
	m.addArc(m.users[0], m.addNode(originTier), originLink)
	m.arcs[0].capacity = capacity
	return m
}

// played is what a chunk got.
type played struct {
	rate int64
	hops float64
}

const chunk = 1500 * time.Millisecond

// play returns each session's chunks.
func play(t *testing.T, m *metro, sessions []session) [][]played {
	t.Helper()
	chunks, index := make([][]played, len(sessions)), map[*session]int{}
	st := streamer{metro: m, chunk: chunk, lowest: 3 * mbit, until: math.MaxInt64}
	st.booked = func(s *session, _ time.Duration, n int) {
		chunks[index[s]] = append(chunks[index[s]], slices.Repeat([]played{{s.rate, s.route().hops}}, n)...)
		if slices.ContainsFunc(m.arcs, func(a arc) bool { return a.used < 0 || a.used > a.capacity }) {
			t.Fatalf("a link is past its capacity: %v", m.arcs)
		}
	}
	err := st.run(t.Context(), func() *session {
		if len(index) == len(sessions) {
			return nil
		}
		s := sessions[len(index)]
		index[&s] = len(index)
		return &s
	})
	if err != nil {
		t.Fatal(err)
	}
	return chunks
}

func TestFallbackAndBlocking(t *testing.T) {
	got := play(t, oneLink(15*mbit), []session{
		{start: 0, want: 12 * mbit, chunks: 1},
		{start: 100 * time.Millisecond, want: 12 * mbit, chunks: 2},
		{start: 200 * time.Millisecond, want: 3 * mbit, chunks: 1},
	})
	if want := [][]played{{{12 * mbit, 1}}, {{3 * mbit, 1}, {12 * mbit, 1}}, nil}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestReleaseComesBeforeReservation(t *testing.T) {
	got := play(t, oneLink(12*mbit), []session{{want: 12 * mbit, chunks: 2}, {start: 2 * chunk, want: 12 * mbit, chunks: 1}})
	if want := []played{{12 * mbit, 1}}; !slices.Equal(got[1], want) {
		t.Errorf("got %v, want %v", got[1], want)
	}
}

func TestBlockingIsErlangB(t *testing.T) {
	o := DefaultStreaming()
	o.Bitrates, o.Shortest, o.Longest, o.Exponent = o.Bitrates[:1], time.Minute, 3*time.Minute, 0
	o.Arrivals, o.Sessions = 7.0/120, 300_000
	r, err := o.run(t.Context(), oneLink(30*mbit), []float64{0, 0, 1}, func(float64) {})
	t.Logf("blocked: %.4f", r.Blocked)
	if err != nil || math.Abs(r.Blocked-0.0787) > 0.003 || r.Degraded != 0 {
		t.Errorf("7 erlangs on 10 circuits block 0.0787; got %+v, %v", r, err)
	}
}

// everyChunk is Algorithm 1 with no short cuts: each chunk is released and searched for.
func everyChunk(m *metro, sessions []session) [][]played {
	chunks, sessions := make([][]played, len(sessions)), slices.Clone(sessions)
	var events [][2]int64 // time and session
	for i, s := range sessions {
		for c := range s.chunks + 1 {
			events = append(events, [2]int64{int64(s.start + time.Duration(c)*chunk), int64(i)})
		}
	}
	slices.SortFunc(events, func(a, b [2]int64) int { return slices.Compare(a[:], b[:]) })
	for _, event := range events {
		s := &sessions[event[1]]
		m.reserve(&s.fast, -s.rate)
		s.chunks--
		switch {
		case s.chunks < 0:
			s.rate = 0
		case m.find(&s.fast, s.user, s.tier, s.want):
			s.rate = s.want
		case m.find(&s.fast, s.user, s.tier, 3*mbit):
			s.rate = 3 * mbit
		default:
			s.rate, s.chunks = 0, 0
		}
		m.reserve(&s.fast, s.rate)
		if s.rate > 0 {
			chunks[event[1]] = append(chunks[event[1]], played{s.rate, s.fast.hops})
		}
	}
	return chunks
}

func TestShortCutsChangeNoChunk(t *testing.T) {
	var blocked, degraded, moved int
	for seed := range 20 {
		network := func() *metro {
			return newMetro(6+seed, 1+seed%4, 4+seed/2, [...]int64{60 * mbit, 30 * mbit, 50 * mbit, 40 * mbit})
		}
		o := DefaultStreaming()
		o.Shortest, o.Longest, o.Arrivals, o.Sessions, o.Seed = 5*time.Second, time.Minute, 1+float64(seed)/5, 300, uint64(seed)
		var sessions []session
		next := o.sessions(network().users, []float64{0.5, 0.3, 0.2}, func(float64) {})
		for s := next(); s != nil; s = next() {
			sessions = append(sessions, *s)
		}
		got := play(t, network(), sessions)
		for i, want := range everyChunk(network(), sessions) {
			switch {
			case !slices.Equal(got[i], want):
				t.Fatalf("seed %d, session %d: got %v, want %v", seed, i, got[i], want)
			case len(want) == 0:
				blocked++
			case want[0].rate < sessions[i].want:
				degraded++
			case want[0].hops != want[len(want)-1].hops:
				moved++
			}
		}
	}
	if min(blocked, degraded, moved) < 100 {
		t.Errorf("too few sessions were in trouble: %d blocked, %d degraded, %d moved", blocked, degraded, moved)
	}
}

func TestAFullLinkIsBypassed(t *testing.T) {
	// One ring: the hub, and then three sites, of which the second has the cache.
	m := newMetro(3, 1, 1, [...]int64{100 * mbit, 3 * mbit, 100 * mbit, 100 * mbit})
	viewer := session{user: m.users[0], tier: accessTier, want: 3 * mbit, chunks: 1}
	got := play(t, m, []session{viewer, viewer, viewer})
	if want := [][]played{{{3 * mbit, 2}}, {{3 * mbit, 4}}, nil}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestIdleRingsMatchTheModel(t *testing.T) {
	fewer := paper(0.8, 16, 20000).plan(t)
	fewer.sites = 32
	uneven := question{900, 0.7, 700, []int{21, 1}, []float64{0, 7, 9}}.plan(t)
	for _, p := range []*Plan{paper(0.9, 32, 20000).plan(t), paper(1, 16, 20000).plan(t), fewer, uneven} {
		o := DefaultStreaming()
		o.Sessions, o.Arrivals = 40_000, 0.2
		if err := p.Simulate(t.Context(), o, func(float64) {}); err != nil {
			t.Fatal(err)
		}
		for i, hops := range append([]float64{p.MeanHops}, p.chosen().OnlyHops...) {
			if r := p.Simulation.Runs[i]; r.Blocked+r.Degraded > 0 || math.Abs(r.Occupation/(6e6*hops)-1) > 0.025 || math.Abs(r.MeanHops/hops-1) > 0.02 {
				t.Errorf("%d caches: got %+v, want %v hops", p.AccessCaches, r, hops)
			}
		}
	}
}

func TestAThinOriginLinkFavoursTheMetroCache(t *testing.T) {
	p, o := paper(0.9, 32, 20000).plan(t), DefaultStreaming()
	o.Sessions, o.Arrivals, o.Origin = 3000, 0.1, units.Rate(100*mbit/8)
	if err := p.Simulate(t.Context(), o, func(float64) {}); err != nil {
		t.Fatal(err)
	}
	plan, access, metro := p.Simulation.Runs[0], p.Simulation.Runs[1], p.Simulation.Runs[2]
	if !(metro.Blocked == 0 && plan.Blocked > 0 && access.Blocked > plan.Blocked && plan.Degraded > 0 && plan.Peak["origin"] == 0.99) {
		t.Errorf("got %+v", p.Simulation.Runs)
	}
}

func TestSessionLengthsFollowThePowerLaw(t *testing.T) {
	o := DefaultStreaming()
	for exponent, median := range map[float64]float64{0: 4800, 1: math.Sqrt(1200 * 8400), 2: 2100} {
		o.Exponent = exponent
		for u, want := range map[float64]float64{0: 1200, 0.5: median, 1: 8400} {
			if got := o.length(u).Seconds(); math.Abs(got-want) > 1e-3 {
				t.Errorf("exponent %v at %v: got %v, want %v", exponent, u, got, want)
			}
		}
	}
}
