package datapath

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
)

// maxLifetime is the longest that a request waits for any one Interest.
const maxLifetime = time.Hour

// request is the Interests for the same Data, as an entry of a PIT is.
type request struct {
	next   *request // with the same hash, or in the free list
	weight int

	packet   []byte       // the latest Interest, with this node's hop counted
	interest ndn.Interest // parsed from packet
	expires  time.Duration
	arrival  arrival
	askers   []asker
	tries    []try
	suppress time.Duration // NFD's present pause between tries
	holder   *Holder       // the one that is being asked in place of the next hop, or nil
	usual    *Upstream     // that next hop
	aside    aside

	// Where the forwarder last handed it over, and so waits for its Data.
	inlet      *port // nil if it has not
	inletNonce nonce
	token      []byte
	passes     int // how often it has
}

// arrival is how an Interest came to this node.
type arrival uint8

const (
	inTransit  arrival = iota // from a neighbour, or it is the node's own
	refreshing                // from a consumer here, who found the store's copy stale: no copy could have served it
	entering                  // from a consumer here
)

// source is where an Interest came from: a link, the node itself, or one of the forwarder's faces.
type source struct {
	link      *downstream
	fetch     *fetch
	face      uint64
	neighbour string // at the far end of the link or the face, if it has an agent
}

// isAt reports whether a next hop leads back to the source.
func (s source) isAt(hop *Upstream) bool {
	if s.link != nil {
		return s.neighbour == hop.Neighbour
	}
	return s.face == hop.Face
}

// sameSide reports whether two sources are one face to the forwarder alone.
func (s source) sameSide(other source) bool {
	return s == other || s.neighbour != "" && s.neighbour == other.neighbour
}

// asker is a source that waits for a request's Data.
type asker struct {
	source
	nonce     nonce
	expires   time.Duration
	withdrawn bool // it gets the Data by the forwarder's own face
}

// try is a request's latest Interest to one next hop.
type try struct {
	to          *Upstream // nil if the forwarder was left to choose, and has no known route
	nonce       nonce
	at, expires time.Duration
	linked      bool // it has gone on the link, so Data may come there
	byFace      bool // it last went through the forwarder
	handed      bool // the forwarder was left to choose, and to is only expected
	nacked      bool
	reason      uint64
}

func (t *try) pending(now time.Duration) bool { return !t.nacked && t.expires > now }

func (r *request) reset() {
	*r = request{
		next: r.next, weight: r.weight,
		packet: r.packet[:0], token: r.token[:0], askers: r.askers[:0], tries: r.tries[:0],
	}
}

// take makes an Interest the one that is sent on.
func (r *request) take(packet []byte) {
	r.packet = append(r.packet[:0], packet...)
	r.interest, _ = ndn.ReadInterest(r.packet) // a copy of one that was read
}

// admit takes an Interest, and has its source wait for the Data.
func (r *request) admit(from source, packet []byte, now time.Duration) {
	if r.expires > 0 { // otherwise await has just taken it
		r.take(packet)
	}
	a := asker{source: from, nonce: nonceOf(&r.interest), expires: r.expiry(now)}
	r.expires = max(r.expires, a.expires)
	if earlier := r.askerAt(from); earlier != nil {
		*earlier = a
	} else {
		r.askers = append(r.askers, a)
	}
}

// expiry is when the request's Interest lapses, if it is sent now.
func (r *request) expiry(now time.Duration) time.Duration {
	return now + min(r.interest.Lifetime, maxLifetime)
}

func (r *request) askerAt(from source) *asker {
	for i := range r.askers {
		if r.askers[i].source == from {
			return &r.askers[i]
		}
	}
	return nil
}

func (r *request) tryAt(hop *Upstream) *try {
	for i := range r.tries {
		if r.tries[i].to == hop {
			return &r.tries[i]
		}
	}
	return nil
}

// newTry records that the request's Interest goes to a hop now.
func (r *request) newTry(hop *Upstream, now time.Duration) *try {
	t := r.tryAt(hop)
	if t == nil {
		r.tries = append(r.tries, try{})
		t = &r.tries[len(r.tries)-1]
	}
	*t = try{to: hop, nonce: nonceOf(&r.interest), at: now, expires: r.expiry(now), linked: t.linked}
	return t
}

// looped reports whether an Interest has been here before, by another way.
func (r *request) looped(from source, n nonce) bool {
	for i := range r.askers {
		if a := &r.askers[i]; a.nonce.kin(n) && !a.sameSide(from) {
			return true
		}
	}
	return false
}

// withNonce is the request's Interest with another nonce.
func (r *request) withNonce(n nonce) []byte {
	n.put(&r.interest)
	return r.packet
}

// nonce is an Interest's. A forwarder takes one that it has seen for a loop, so an
// Interest that goes through it twice needs another. That is a kin of the first, by
// which agents still know a real loop.
type nonce uint32

// kinMask is a byte, repeated. Counters never differ by a multiple of it by chance.
const kinMask = 0x01010101

func nonceOf(interest *ndn.Interest) nonce {
	if interest.Nonce == nil {
		return 0
	}
	return nonce(binary.BigEndian.Uint32(interest.Nonce))
}

func (n nonce) put(interest *ndn.Interest) {
	if interest.Nonce != nil {
		binary.BigEndian.PutUint32(interest.Nonce, uint32(n))
	}
}

// newKin is one of n's 255 kin.
func (n nonce) newKin() nonce { return n ^ (1+rand.N[nonce](255))*kinMask }

func (n nonce) kin(other nonce) bool {
	difference := n ^ other
	return difference == (difference&0xff)*kinMask
}
