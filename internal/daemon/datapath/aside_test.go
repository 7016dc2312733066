package datapath

import (
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/sideways"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

// reachRig has no room, a link upstream of cost 10, and a neighbour of cost 1 that has announced /v/a.
type reachRig struct {
	*rig
	up, side *end
}

func newReachRig(t *testing.T) reachRig {
	r := reachRig{rig: newRig(t, contentstore.New(), Config{MaxPending: 1000, MaxTracked: 1000, Reach: true}).route(10, false)}
	r.up = r.link()
	side, conn := newEnd(t)
	holder := r.SetNeighbours(map[string]float64{"side": 1, "up": 10})["side"]
	go func() { _ = holder.ServeLink(stream(conn, r.version)) }()
	key := r.key("/v/a")
	side.send(ndn.Frame{Probes: probewire.AppendSummary(nil, &sideways.Summary{Added: []sideways.Mark{sideways.MarkOf(key)}})})
	eventually(t, func() bool { return r.beside("/v/a") == "side" })
	r.side = side
	return r
}

func (r reachRig) beside(uri string) string {
	state, _, _ := r.Explain(name(uri))
	return state.Beside
}

// bePatient keeps a slow machine from passing for a hung neighbour.
func (r reachRig) bePatient() reachRig {
	r.lock()
	defer r.unlock()
	r.neighbours["side"].patience = time.Minute
	return r
}

func (r reachRig) ask(packet []byte) []byte {
	r.shadow.send(ndn.Frame{Packet: packet})
	return packet
}

func TestANeighbourServesAllWhoWait(t *testing.T) {
	r := newReachRig(t).bePatient()
	down, _ := r.downstream("down")
	r.side.expect(r.ask(interest("/v/a")))
	down.send(ndn.Frame{Packet: interest("/v/a")})
	other := interest("/v/other")
	down.send(ndn.Frame{Packet: other})
	r.up.expect(other) // so the second Interest for /v/a has been absorbed
	r.side.send(ndn.Frame{Packet: data("/v/a")})
	r.shadow.expect(data("/v/a"))
	down.expect(data("/v/a"))
	if got := r.state(); got.Sideways.Fetched != 1 || got.Sideways.Fallbacks != 0 || got.FetchedCost != float64(len(data("/v/a"))) {
		t.Errorf("%+v", got.Counters)
	}
}

func TestAWrongGuessTakesTheUsualPath(t *testing.T) {
	r := newReachRig(t).bePatient()
	for _, wanted := range []bool{true, false} {
		asked := r.ask(interest("/v/a"))
		r.side.expect(asked)
		r.side.send(ndn.Frame{Packet: asked, Nack: true, Probes: probewire.AppendRefusal(nil, wanted)})
		r.up.expect(asked)
		r.up.send(ndn.Frame{Packet: data("/v/a")})
		r.shadow.expect(data("/v/a"))
		if wanted {
			r.side.expect(data("/v/a"))
		}
	}
	r.up.expect(r.ask(interest("/v/a")))
	if got := r.state().Sideways; got.Fallbacks != 2 || got.Gifts != 1 {
		t.Errorf("%+v", got)
	}
}

func TestANeighbourThatHangsOrDiesLosesNoInterest(t *testing.T) {
	hung := newReachRig(t)
	hung.up.expect(hung.ask(interest("/v/a")))
	hung.up.send(ndn.Frame{Packet: data("/v/a")})
	hung.shadow.expect(data("/v/a"))
	hung.up.expect(hung.ask(interest("/v/a")))
	if got := hung.state().Sideways; got.Fallbacks != 1 {
		t.Errorf("it was asked again: %+v", got)
	}

	dead := newReachRig(t).bePatient()
	asked := dead.ask(interest("/v/a"))
	dead.side.expect(asked)
	_ = dead.side.conn.Close()
	dead.up.expect(asked)
}

func TestSomeInterestsKeepToThePath(t *testing.T) {
	r := newReachRig(t).bePatient()
	r.up.expect(r.ask((&ndn.Interest{Name: name("/v/a"), MustBeFresh: true}).Encode(nonces.Add(1))))
	fromHolder, _ := r.downstream("side")
	asked := interest("/v/a")
	fromHolder.send(ndn.Frame{Packet: asked})
	r.up.expect(asked)
	if got := r.state().Sideways; got != (SidewaysCounters{}) {
		t.Errorf("%+v", got)
	}
}

func TestAHolderTakesNoGiftThatItDidNotWant(t *testing.T) {
	store := contentstore.New()
	store.SetLimits([]contentstore.Limit{{Total: 1 << 20, Ranked: 1 << 20}})
	r := newRig(t, store, Config{MaxPending: 1000, MaxTracked: 1000, Reach: true}).route(10, false)
	r.SetNeighbours(map[string]float64{"side": 1})
	side, conn := newEnd(t)
	go func() { _ = r.ServeHolding("side", stream(conn, r.version)) }()
	side.send(ndn.Frame{Probes: probewire.AppendListen(nil)})
	for range 2 {
		side.send(ndn.Frame{Packet: data("/v/a")})
		asked := interest("/v/a")
		side.send(ndn.Frame{Packet: asked})
		if answer := side.expect(asked); !answer.Nack || !told(t, answer).Gone {
			t.Fatalf("%+v", answer)
		}
	}
	if got := r.state(); got.StoredItems != 0 || got.Refused != 2 || got.Pending != 0 {
		t.Errorf("%+v", got)
	}
}
