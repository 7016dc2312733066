package consensus

// Call asks for spare credit on behalf of the nearest node that is short. Evening
// out alone would take many rounds to gather one item's worth from a large network
// in which each node has a crumb to spare.
type Call struct {
	Hops  uint32 // to that node, which counts itself as 1; zero for no call
	Parts int64  // what it lacks, less what the nodes on the way have to spare
}

const (
	// callAfter is how many ticks evening out is given before a node calls.
	callAfter = 3
	// maxCallHops also ends the echoes of a call that has been met.
	maxCallHops = 12
)

func (c Call) valid() bool { return c.Hops <= maxCallHops && c.Parts >= 0 && c.Parts <= maxTotal }

// standing is the node's own position in a fund, as last planned.
type standing struct {
	surplus int64
	call    Call
	short   int // ticks in a row
}

// answerCall passes spare credit towards the nearest call, and what is still lacking on
// to the peers. It reports whether it has left the node with none to spare.
func (l *Ledger) answerCall(fund int, surplus int64) (spent bool) {
	own := &l.standings[fund]
	if surplus < 0 {
		own.short++
		if own.short > callAfter {
			own.call = Call{1, clamp(-surplus)}
		}
		return true
	}
	own.short = 0
	var nearest *peer
	for _, p := range l.peers {
		if hops := p.flows[fund].call.Hops; hops > 0 && l.mayGrant(p) && (nearest == nil || hops < nearest.flows[fund].call.Hops) {
			nearest = p
		}
	}
	if nearest == nil {
		return false
	}
	f := &nearest.flows[fund]
	lacking := f.call.Parts - int64(f.Granted-f.acknowledged)
	if lacking < surplus {
		l.grantBacked(nearest, fund, lacking)
		return false
	}
	l.grantBacked(nearest, fund, surplus)
	if f.call.Hops < maxCallHops && lacking > surplus {
		own.call = Call{f.call.Hops + 1, clamp(lacking - surplus)}
	}
	return true
}
