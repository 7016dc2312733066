package datapath

import (
	"bytes"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/ndn"
)

// weightBytes is the size at which an Interest counts once more against the limit,
// so that the limit bounds memory too.
const weightBytes = 1024

// pending holds the requests that wait for Data. Only Data that matches one is stored
// or passed on.
type pending struct {
	requests map[uint64]*request // by the hash of their name
	weight   int
	limit    int
	prefixes int      // how many are CanBePrefix
	spare    *request // a free list
}

func sameRequest(a, b *ndn.Interest) bool {
	return a.CanBePrefix == b.CanBePrefix && a.MustBeFresh == b.MustBeFresh &&
		bytes.Equal(a.Name, b.Name) && bytes.Equal(a.Digest, b.Digest) && bytes.Equal(a.Hint, b.Hint)
}

// find returns the request of which an Interest is a try, or nil.
func (t *pending) find(interest *ndn.Interest) *request {
	return findIn(t.requests[xxhash.Sum64(interest.Name)], interest)
}

func findIn(r *request, interest *ndn.Interest) *request {
	for r != nil && !sameRequest(&r.interest, interest) {
		r = r.next
	}
	return r
}

// await finds or makes an Interest's request. It returns nil at the limit.
func (p *Plane) await(interest *ndn.Interest, packet []byte) *request {
	t, hash := &p.pending, xxhash.Sum64(interest.Name)
	first := t.requests[hash]
	r := findIn(first, interest)
	switch {
	case r == nil && t.weight >= t.limit:
		return nil
	case r == nil:
		r = t.newRequest()
		r.next, r.weight = first, 1+len(packet)/weightBytes
		t.requests[hash] = r
		t.count(r.weight, interest.CanBePrefix)
	case r.expires > p.now:
		return r
	}
	r.reset()
	r.take(packet)
	return r
}

func (t *pending) newRequest() *request {
	r := t.spare
	if r == nil {
		return &request{}
	}
	t.spare = r.next
	return r
}

func (t *pending) count(weight int, canBePrefix bool) {
	t.weight += weight
	if canBePrefix {
		t.prefixes += weight
	}
}

func (t *pending) remove(r *request) {
	t.settle(r.interest.Name, func(other *request) bool { return other == r })
}

// settle drops the requests for a name for which done returns true.
func (t *pending) settle(name ndn.Name, done func(*request) bool) {
	t.settleChain(xxhash.Sum64(name), done)
}

// settleUnder is settle for every request that Data of the given name might match.
func (t *pending) settleUnder(name ndn.Name, done func(*request) bool) {
	if t.prefixes == 0 {
		t.settle(name, done)
		return
	}
	for prefix := range name.Prefixes() {
		t.settle(prefix, done)
	}
}

func (t *pending) settleAll(done func(*request) bool) {
	for hash := range t.requests {
		t.settleChain(hash, done)
	}
}

// each visits every request.
func (t *pending) each(visit func(*request)) {
	for _, r := range t.requests {
		for ; r != nil; r = r.next {
			visit(r)
		}
	}
}

func (t *pending) settleChain(hash uint64, done func(*request) bool) {
	first := t.requests[hash]
	if first == nil {
		return
	}
	for at := &first; *at != nil; {
		r := *at
		if !done(r) {
			at = &r.next
			continue
		}
		*at = r.next
		r.holder = nil // so that its deadline finds it done
		t.count(-r.weight, r.interest.CanBePrefix)
		if cap(r.packet) <= weightBytes {
			r.next, t.spare = t.spare, r
		}
	}
	if first == nil {
		delete(t.requests, hash)
	} else {
		t.requests[hash] = first
	}
}
