package consensus

// Headroom is how many more parts of the budget a node has room for. The zero
// value is no limit.
type Headroom struct {
	Bounded bool
	Parts   int64
}

// Unbounded is the room of a node that can use any credit.
const Unbounded = -1

// SetRoom gives the bytes that the node's host has room for, or Unbounded. Credit
// beyond that goes to the peers that have room, even if they do not ask for it.
func (l *Ledger) SetRoom(bytes int64) { l.room = bytes }

// overflow is the node's parts beyond its room. It is negative while there is room.
func (l *Ledger) overflow() int64 { return l.Parts(Whole) - partsFor(l.room, l.records.Budget.Bytes) }

func (l *Ledger) headroom() Headroom {
	if l.room == Unbounded || l.room >= l.records.Budget.Bytes {
		return Headroom{}
	}
	return Headroom{true, min(max(-l.overflow(), 0), TotalParts)}
}

// takes is the most parts of a fund that a peer should be given unasked.
func (p *peer) takes(fund int) int64 {
	if fund != Whole || !p.headroom.Bounded {
		return TotalParts
	}
	return max(p.headroom.Parts-int64(p.flows[Whole].Granted-p.flows[Whole].acknowledged), 0)
}

// shed passes on the credit that the node has no room for.
func (l *Ledger) shed() {
	if !l.headroom().Bounded {
		return
	}
	for _, p := range l.peers {
		if l.mayGrant(p) {
			l.grant(p, Whole, min(l.overflow(), l.Parts(Whole)-l.backing(0), p.takes(Whole)))
		}
	}
}
