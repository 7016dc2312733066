package datapath

import (
	"bytes"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/ndn"
)

// maxAwaited is the largest Interest that is waited on. Larger ones carry
// parameters, whose Data is seldom asked for twice.
const maxAwaited = 1024

// mergeWithin is how long an Interest on a link also stands for later ones.
const mergeWithin = 250 * time.Millisecond

// request is an Interest that has gone upstream. Only Data that matches one is
// stored or passed to the forwarder.
type request struct {
	next      *request // with the same hash, or in the free list
	packet    []byte
	interest  ndn.Interest // parsed from packet
	nonce     [4]byte      // as the forwarder sent it
	sentNonce [4]byte      // as it last went on the link, which a retransmission by way of the forwarder has not
	from      *downstream  // nil if it came from the forwarder
	holder    *Holder      // the one that is being asked in place of the next hop, or nil
	fetch     *fetch       // not nil if it is the node's own
	token     []byte       // the forwarder's
	hash      uint64
	sentAt    time.Duration // zero if it only waits on another's Data
	expires   time.Duration
	linked    bool // it went on the link, not the direct face
	arrival   arrival
}

// arrival is how an Interest came to this node.
type arrival uint8

const (
	inTransit  arrival = iota // from a neighbour, or it is the node's own
	refreshing                // from a consumer here, who found the store's copy stale: no copy could have served it
	entering                  // from a consumer here
)

func sameRequest(a, b *ndn.Interest) bool {
	return a.CanBePrefix == b.CanBePrefix && a.MustBeFresh == b.MustBeFresh && bytes.Equal(a.Name, b.Name) && bytes.Equal(a.Digest, b.Digest)
}

// await records an Interest, and reports whether it repeats one that is waiting.
// It returns nil at the limits.
func (u *Upstream) await(interest *ndn.Interest, packet []byte, from *downstream, own *fetch, token []byte) (r *request, repeated bool) {
	if len(packet) > maxAwaited {
		return nil, false
	}
	hash := xxhash.Sum64(interest.Name)
	first := u.requests[hash]
	// ndnd gives each PIT entry its own token, and Data must echo each of them.
	for r = first; r != nil && (r.from != from || r.fetch != own || !sameRequest(&r.interest, interest) || !bytes.Equal(r.token, token)); {
		r = r.next
	}
	if repeated = r != nil && r.expires > u.now; r == nil {
		if u.pending >= u.config.MaxPending {
			return nil, false
		}
		if r = u.spare; r == nil {
			r = &request{}
		}
		u.spare = r.next
		*r = request{next: first, hash: hash, from: from, fetch: own, packet: r.packet, token: append(r.token[:0], token...)}
		u.requests[hash] = r
		u.pending++
		if interest.CanBePrefix {
			u.prefixes++
		}
	}
	r.packet = append(r.packet[:0], packet...)
	r.interest, _ = ndn.ParseInterest(r.packet) // a copy of one that parsed
	r.expires = max(r.expires, u.now+min(interest.Lifetime, time.Hour))
	copy(r.nonce[:], interest.Nonce)
	return r, repeated
}

// covered reports whether another request makes it needless to send r: one that
// has just gone the same way, as a PIT would merge them, or one with the same
// nonce, which means that r has come round a loop.
func (u *Upstream) covered(r *request) bool {
	for other := u.requests[r.hash]; other != nil; other = other.next {
		if other.from != r.from && other.sentAt > 0 && other.expires > u.now && sameRequest(&other.interest, &r.interest) &&
			(other.sentNonce == r.nonce || u.now-other.sentAt < mergeWithin) {
			return true
		}
	}
	return false
}

// settle drops the requests under a name for which done returns true.
func (u *Upstream) settle(name ndn.Name, done func(*request) bool) {
	u.settleChain(xxhash.Sum64(name), done)
}

func (u *Upstream) settleAll(done func(*request) bool) {
	for hash := range u.requests {
		u.settleChain(hash, done)
	}
}

func (u *Upstream) expire() {
	u.settleAll(func(r *request) bool { return r.expires <= u.now })
}

func (u *Upstream) settleChain(hash uint64, done func(*request) bool) {
	first := u.requests[hash]
	if first == nil {
		return
	}
	for at := &first; *at != nil; {
		r := *at
		if !done(r) {
			at = &r.next
			continue
		}
		*at, r.next, u.spare = r.next, u.spare, r
		u.pending--
		if r.interest.CanBePrefix {
			u.prefixes--
		}
	}
	if first == nil {
		delete(u.requests, hash)
	} else {
		u.requests[hash] = first
	}
}
