package consensus

import "math"

// Vector holds the quantities that are averaged together. Their meaning is the caller's.
type Vector [8]float64

// Flow is one node's side of a link in an averaging.
type Flow struct {
	Mean Vector // the sender's estimate of the averages
	Sent Vector // all that it has ever passed to the receiver
}

const largest = 1e60

// Valid reports whether every number is finite, and small enough to stay so.
func (f *Flow) Valid() bool {
	for q := range f.Mean {
		if !(math.Abs(f.Mean[q]) <= largest && f.Sent[q] >= 0 && f.Sent[q] <= largest) {
			return false
		}
	}
	return true
}

// Averages estimates the network-wide mean of inputs that change. A node's
// estimate is its input plus what it has received less what it has sent, so the
// estimates always add up to the inputs, and they even out as they are passed on.
type Averages struct {
	// Input is this node's contribution. It may be changed at any time.
	Input Vector
	links []averageLink
}

type averageLink struct {
	sent Vector
	peer Flow
}

// Mean is this node's estimate of the averages.
func (a *Averages) Mean() Vector {
	mean := a.Input
	for i := range a.links {
		link := &a.links[i]
		for q := range mean {
			mean[q] += link.peer.Sent[q] - link.sent[q]
		}
	}
	return mean
}

// Offer passes a live peer its part of the difference between mean, this node's
// estimate at the start of the tick, and the peer's. It returns what to send.
func (a *Averages) Offer(link int, mean *Vector, weight float64) Flow {
	l := a.link(link)
	var flow Flow
	for q := range mean { // bounded, so that one peer's wild numbers cannot make the others refuse us
		l.sent[q] = min(l.sent[q]+weight*max(mean[q]-l.peer.Mean[q], 0), largest)
		flow.Mean[q] = min(max(mean[q], -largest), largest)
	}
	flow.Sent = l.sent
	return flow
}

// Receive takes the newest valid flow from a link.
func (a *Averages) Receive(link int, flow *Flow) { a.link(link).peer = *flow }

// Forget undoes all exchange with a peer that has died or restarted.
func (a *Averages) Forget(link int) { *a.link(link) = averageLink{} }

func (a *Averages) link(link int) *averageLink {
	for link >= len(a.links) {
		a.links = append(a.links, averageLink{})
	}
	return &a.links[link]
}
