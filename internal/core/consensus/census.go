package consensus

import "slices"

// census is what reclaiming needs from the records at every tick. It is worked
// out again only when they change.
type census struct {
	term      Term
	voters    []string
	needed    int      // for a quorum
	expected  []Member // the nodes that are neither retired nor away
	bound     bool     // this node has confirmed the term
	confirmed bool     // a quorum has
	aware     bool     // every expected node has confirmed some term
}

func (l *Ledger) census() *census {
	if l.counted != nil {
		return l.counted
	}
	c := &census{term: l.records.Term(), voters: l.founders}
	l.counted = c
	if len(l.records.Retired) > 0 {
		c.voters = slices.DeleteFunc(slices.Clone(l.founders), l.records.IsRetired)
	}
	if c.term == (Term{}) {
		return c
	}
	c.needed = l.quorumSize(c.voters)
	for _, name := range slices.DeleteFunc(l.Roster(), l.records.IsAway) {
		c.expected = append(c.expected, l.records.member(name))
	}
	c.bound = l.records.member(l.name).Term == c.term
	c.confirmed = l.quorum(func(voter string) bool { return l.records.member(voter).Term == c.term })
	c.aware = !slices.ContainsFunc(c.expected, func(m Member) bool { return m.Term == Term{} })
	return c
}

// Voters are the founders that have not been retired. The caller must not change the slice.
func (l *Ledger) Voters() []string { return l.census().voters }

// quorumSize is more than half of the founders, or all the voters if they are fewer.
// A retired founder still counts until a quorum has given accounts without it, since
// the quorums before and after must have a node in common.
func (l *Ledger) quorumSize(voters []string) int {
	var backers []int // of each retired founder
	for _, founder := range l.founders {
		if l.records.IsRetired(founder) {
			unaware := func(voter string) bool { return !lists(l.records.member(voter).Account.Retired, founder) }
			backers = append(backers, len(slices.DeleteFunc(slices.Clone(voters), unaware)))
		}
	}
	slices.Sort(backers)
	counted := len(l.founders)
	size := func() int { return min(counted/2+1, len(voters)) }
	for _, votes := range slices.Backward(backers) {
		if votes >= size() {
			counted--
		}
	}
	return size()
}

// quorum reports whether enough of the voters pass a test.
func (l *Ledger) quorum(passes func(voter string) bool) bool {
	c, votes := l.census(), 0
	for _, voter := range c.voters {
		if passes(voter) {
			votes++
		}
	}
	return votes >= c.needed
}

// Unbound names the nodes that have not confirmed the term, and so cannot lapse.
func (l *Ledger) Unbound() (names []string) {
	c := l.census()
	for _, m := range c.expected {
		if m.Term != c.term {
			names = append(names, m.Name)
		}
	}
	return names
}
