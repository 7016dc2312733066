package consensus

import "slices"

// keepers is how many witnesses store a partner's name before it gets credit:
// enough that the name outlasts this node and one other.
const keepers = 2

// Partners names the nodes that the ledger needs to exchange messages with,
// whether or not they are neighbours now. The list grows as the node learns.
func (l *Ledger) Partners() []string { return l.names((*peer).needed) }

// findPartners brings our member record and the peers' flags into step.
func (l *Ledger) findPartners() {
	l.findWitnesses()
	for _, name := range l.records.member(l.name).Partners {
		if name != l.name {
			l.peers[l.Peer(name)].partner = true
		}
	}
	for _, m := range l.records.Members {
		if slices.Contains(m.Partners, l.name) && m.Name != l.name {
			l.peers[l.Peer(m.Name)].partner = true
		}
	}
	for _, p := range l.peers {
		p.partner = p.partner || p.boot != 0 || p.heard
	}
	own := &Member{Name: l.name, Partners: l.names(func(p *peer) bool { return p.partner })}
	l.learn(&Records{Budget: l.records.Budget, Members: []*Member{own}})
}

// findWitnesses marks the witnesses. They follow from the configuration and the
// retirements alone, so a node that has lost its state finds the same ones: it
// waits for each until it learns that it was retired, and then for the next.
func (l *Ledger) findWitnesses() {
	living := 0
	mark := func(name string) {
		l.peers[l.Peer(name)].witness = true
		if !l.records.IsRetired(name) {
			living++
		}
	}
	for _, name := range l.configured {
		mark(name)
	}
	next, founder := slices.BinarySearch(l.founders, l.name)
	wanted := keepers
	if !founder {
		// An heir hears from every founder, so it learns of each node that they store.
		wanted += living
	} else if len(l.configured) > 0 {
		wanted = min(keepers, len(l.configured))
	}
	for i := 0; i < len(l.founders) && living < wanted; i++ {
		name := l.founders[(next+i)%len(l.founders)]
		if name != l.name && (!founder || !slices.Contains(l.configured, name)) {
			mark(name)
		}
	}
	l.unwitnessed = living == 0
	if l.unwitnessed {
		for _, name := range l.Roster() {
			if name != l.name {
				mark(name)
			}
		}
	}
}

// witnessed reports whether this node would find p again after losing its state.
func (l *Ledger) witnessed(p *peer) bool {
	if !p.partner || p.witness || p.anyFlow(func(f flow) bool { return f.Granted > 0 }) {
		return p.partner
	}
	living, storing := 0, 0
	for _, w := range l.peers {
		if w.witness && !l.records.absent(w.name) { // with one that is away, the node would rejoin instead
			living++
			if w.digest.First == l.recordsDigest().First {
				storing++
			}
		}
	}
	return storing >= min(living, keepers)
}
