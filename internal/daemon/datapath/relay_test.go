package datapath

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

func parsed(t *testing.T, frame ndn.Frame) *ndn.Interest {
	t.Helper()
	asked, err := ndn.ParseInterest(frame.Packet)
	if err != nil {
		t.Fatal(err)
	}
	return &asked
}

func TestInterestsOnABrokenLinkGoDirect(t *testing.T) {
	r := roomyRig(t, 1000).route(1, false)
	link := r.link()
	fromBelow, _ := r.downstream("down")
	limited := func(uri string, hops byte) []byte {
		return (&ndn.Interest{Name: name(uri), HopLimit: []byte{hops}}).Encode(1)
	}
	r.shadow.send(ndn.Frame{Packet: limited("/v/a", 4)}) // the forwarder has counted this hop
	link.expect(limited("/v/a", 4))
	fromBelow.send(ndn.Frame{Packet: limited("/v/b", 5)})
	link.expect(limited("/v/b", 4))
	_ = link.conn.Close()

	for range 2 {
		frame := r.outlet.next()
		if direct := parsed(t, frame); frame.NextHopFace != directFace || direct.HopLimit[0] != 5 || nonceOf(direct) == 1 {
			t.Fatalf("sent direct as %+v, %+v", frame, direct)
		}
	}
	r.outlet.send(ndn.Frame{Packet: data("/v/b")})
	fromBelow.expect(data("/v/b"))
	if s := r.state(); s.StoredItems != 1 {
		t.Errorf("%+v", s)
	}
}

func TestALoopIsKnownAfterANewNonce(t *testing.T) {
	r := roomyRig(t, 0).route(1, true)
	link := r.link()
	first, _ := r.downstream("one")
	second, _ := r.downstream("two")
	asked := &ndn.Interest{Name: name("/v/a")}
	first.send(ndn.Frame{Packet: asked.Encode(7)})
	link.next()
	second.send(ndn.Frame{Packet: asked.Encode(uint32(nonce(7).newKin().newKin()))})
	if got := second.next(); !got.Nack || got.NackReason != ndn.NackDuplicate {
		t.Errorf("got %+v", got)
	}
}

func TestNoncesFromCountersAreNoKin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, step := nonce(rapid.Uint32().Draw(t, "nonce")), nonce(rapid.Uint32Range(1, 1<<16).Draw(t, "step"))
		if kin := n.newKin(); kin == n || !kin.newKin().kin(n) {
			t.Errorf("%x is made of %x", kin, n)
		}
		if (n + step).kin(n) && n>>24 == (n+step)>>24 {
			t.Errorf("%x is taken for a kin of %x", n+step, n)
		}
	})
}

// NFD forwards an Interest that comes 10 ms after another, and so keeps its longer lifetime.
func TestALaterInterestIsForwardedOnNFDAndMergedOnNdnd(t *testing.T) {
	for _, nfd := range []bool{true, false} {
		r := roomyRig(t, 0).route(1, nfd)
		link := r.link()
		fromBelow, _ := r.downstream("down")
		fromBelow.send(ndn.Frame{Packet: interest("/v/a")})
		link.next()
		time.Sleep(2 * nfdFirstPause)
		r.lock()
		r.pending.each(func(asked *request) { asked.tries[0].at = r.now - 2*nfdFirstPause }) // however long that took
		later := &ndn.Frame{Packet: interest("/v/a")}
		r.inlet.fromForwarder(later)
		r.unlock()
		r.shadow.send(ndn.Frame{Packet: interest("/v/next")})
		if again := parsed(t, link.next()).Name.HasPrefix(name("/v/a")); again != nfd {
			t.Errorf("NFD %v: forwarded %v", nfd, again)
		}
		link.send(ndn.Frame{Packet: data("/v/a")})
		fromBelow.expect(data("/v/a"))
		r.shadow.expect(data("/v/a"))
	}
}

func TestNothingOnALinkIsDroppedInSilence(t *testing.T) {
	r := newRig(t, contentstore.New(), Config{MaxPending: 1, MaxTracked: 10}).route(1, false)
	r.link()
	fromAbove, _ := r.downstream("up")
	for _, reason := range []string{"/unmanaged", "/v/back-the-way-it-came", "/v/at-the-limit"} {
		asked := interest(reason)
		fromAbove.send(ndn.Frame{Packet: asked})
		if !told(t, fromAbove.expect(asked)).Declined {
			t.Errorf("%s is not declined", reason)
		}
	}

	r = roomyRig(t, 0).route(1, false)
	link, asked := r.link(), interest("/v/a")
	r.shadow.send(ndn.Frame{Packet: asked})
	link.expect(asked)
	link.send(ndn.Frame{Packet: asked, Probes: probewire.AppendDeclined(nil)})
	if frame := r.outlet.next(); frame.NextHopFace != directFace || !parsed(t, frame).Name.HasPrefix(name("/v/a")) {
		t.Errorf("after it was declined: %+v", frame)
	}
}

func TestAnEarlierReleaseIsSentNothingNew(t *testing.T) {
	r := roomyRig(t, 0).route(1, false)
	r.version = 1
	link := r.link()
	fromAbove, entrance := r.downstream("up")
	back := interest("/v/back")
	fromAbove.send(ndn.Frame{Packet: back})
	entrance.expect(back) // as that release would have had it

	r.shadow.send(ndn.Frame{Packet: interest("/v/a")})
	link.next()
	r.second.send(ndn.Frame{Packet: interest("/v/a")})
	r.outlet.next()
	next := interest("/v/b")
	r.shadow.send(ndn.Frame{Packet: next})
	link.expect(next) // with no withdrawal before it
}

func TestScopesHoldOnADefaultRoute(t *testing.T) {
	const remoteFace = 79
	r := roomyRig(t, 0).route(1, false)
	r.SetManaged([]ndn.Name{{}})
	r.SetTables(Tables{Routes: map[string]Route{"": {Hops: []*Upstream{r.upstream}, Shadowed: true}}, Faces: map[uint64]FarEnd{}})
	r.link()
	r.shadow.send(ndn.Frame{Packet: interest("/localhost/secret"), IncomingFace: localFace})
	r.shadow.send(ndn.Frame{Packet: interest("/localhop/second-hop"), IncomingFace: remoteFace})
	eventually(t, func() bool {
		r.lock()
		defer r.unlock()
		return len(r.tables.Faces) == 1
	})
	r.shadow.send(ndn.Frame{Packet: interest("/localhop/first-hop"), IncomingFace: localFace})
	if sent := parsed(t, r.outlet.next()); !sent.Name.HasPrefix(name("/localhop/first-hop")) {
		t.Errorf("%s left the host", sent.Name)
	}
}

func TestALinkIsLossyOnlyIfItIsLongAndHoldsManySegmentsUp(t *testing.T) {
	const long, before = 20 * time.Millisecond, math.MaxUint32 - 2 // the counts wrap round
	for since, want := range map[sock.Arrivals]bool{
		{RoundTrip: long, Segments: 100, Early: 30}:             true,
		{RoundTrip: long, Segments: 100_000, Early: 30}:         false,
		{RoundTrip: long, Segments: 3, Early: 1}:                false,
		{RoundTrip: time.Millisecond, Segments: 100, Early: 30}: false,
	} {
		b := bypass{seen: sock.Arrivals{Segments: before, Early: before}}
		if b.lossy(sock.Arrivals{RoundTrip: since.RoundTrip, Segments: before + since.Segments, Early: before + since.Early}) != want {
			t.Errorf("%+v: want %v", since, want)
		}
	}
}

// a bypasses its link to b, and the test plays the direct face between them.
func TestDemandIsCountedOnceAcrossABypassedLink(t *testing.T) {
	const fromA = 90
	a, b := roomyRig(t, 0).route(2, false), roomyRig(t, 1000).route(3, false)
	down, up := socketPair(t)
	b.serve("a", up)
	a.linkUp(down)
	b.lock()
	b.tables.Faces[fromA] = FarEnd{Neighbour: "a"}
	b.unlock()
	a.lock()
	a.announce(a.upstream.link, a.managed)
	a.upstream.bypass.until = a.now + bypassFor
	a.unlock()
	eventually(t, func() bool {
		b.lock()
		defer b.unlock()
		return len(b.bypassers) == 1
	})

	a.shadow.send(ndn.Frame{Packet: interest("/v/a")})
	b.shadow.send(ndn.Frame{Packet: a.outlet.next().Packet, IncomingFace: fromA})
	b.outlet.next()
	b.outlet.send(ndn.Frame{Packet: data("/v/a")})
	a.outlet.send(ndn.Frame{Packet: data("/v/a")})
	key, size := a.key("/v/a"), float64(len(data("/v/a")))
	eventually(t, func() bool { return a.estimate(key).Gradient == (2+3)*size && b.estimate(key).Gradient == 3*size })
	b.shadow.send(ndn.Frame{Packet: interest("/v/a"), IncomingFace: fromA})
	b.shadow.expect(data("/v/a"))
	if got := b.estimate(key).Gradient; got != 3*size {
		t.Errorf("b has counted the Interest itself: %v", got)
	}
}
