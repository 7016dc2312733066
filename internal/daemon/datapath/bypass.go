package datapath

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/ndn"
)

// On TCP, one lost segment holds up all that follow it for a round trip, where on a
// forwarder's datagram face it costs one packet. So a link that is long and loses
// packets is bypassed: Interests go by that face, and only their probes on the link.

const (
	// longTrip is the round trip from which a consumer notices a wait for another.
	longTrip = 5 * time.Millisecond
	// A link is lossy if, between two looks, at least minEarly segments had to wait, and
	// they were more than one in earlyShare.
	minEarly, earlyShare = 4, 20
	// bypassFor is how long it is then bypassed. Each new try costs about a second of delays.
	bypassFor = 5 * time.Minute
)

// bypass is whether an upstream's link is being bypassed.
type bypass struct {
	seen  sock.Arrivals // on the present link, at the last look
	until time.Duration
}

// lossy reports whether a link has been so since the last look.
func (b *bypass) lossy(now sock.Arrivals) bool {
	early, all := now.Early-b.seen.Early, now.Segments-b.seen.Segments
	b.seen = now
	return now.RoundTrip >= longTrip && early >= minEarly && early > all/earlyShare
}

func (u *Upstream) bypassed() bool { return u.plane.now < u.bypass.until }

// checkLoss looks at the upstream's link, unless the direct face would do no better.
func (u *Upstream) checkLoss() {
	if u.Stream || !u.link.second || !u.bypass.lossy(u.link.stream.Raw.Arrivals()) {
		return
	}
	if !u.bypassed() {
		u.plane.announce(u.link, u.plane.managed)
	}
	u.bypass.until = u.plane.now + bypassFor
}

// countedBefore reports whether an Interest comes from a neighbour that bypasses its link,
// and has sent a probe for it.
func (in *inlet) countedBefore(interest *ndn.Interest, face uint64) bool {
	if len(in.bypassers) == 0 || interest.Hint != nil {
		return false
	}
	d := in.bypassers[in.tables.Faces[face].Neighbour]
	return d != nil && slices.ContainsFunc(d.counted, interest.Name.HasPrefix)
}

// transit is an inlet, for Interests that were counted where they entered the network.
type transit struct{ *inlet }

func (t transit) answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer) {
	if found.Wire == nil {
		t.pass(&interest, frame, inTransit)
		return
	}
	t.toForwarder(t.face, ndn.Frame{Packet: found.Wire, Token: frame.Token, NoCache: t.of.NoCache})
	t.hit(t.served(&interest, found), &interest, found)
}
