package consensus

import (
	"math/bits"
	"slices"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// A fund is something that is divided into TotalParts. Fund 0 is the whole
// budget, and bounds all that a node holds. Fund i is the lease of the tenant in
// place i, and bounds what the node holds of that tenant's. Every fund exists from
// the cluster's start, so a new tenant needs no agreement on who has its parts.
const (
	Whole    = 0
	MaxFunds = 1 + tenancy.Max
)

// slack is added to a node's credit before it is rounded down, in units of a byte
// ÷ TotalParts. All nodes' slack together is under a byte, so it cannot pass a
// fund, but it lets asks that add up to exactly a fund be met.
const slack = TotalParts/MaxMembers - 1

// Bases gives a number of parts for each fund. The last entry stands for all
// later funds too, and no entry for zeros.
type Bases []int64

func (b Bases) at(fund int) int64 {
	if len(b) == 0 {
		return 0
	}
	return b[min(fund, len(b)-1)]
}

// basesOf tabulates parts in the shortest form.
func basesOf(parts func(fund int) int64) Bases {
	b := make(Bases, MaxFunds)
	for fund := range b {
		b[fund] = clamp(parts(fund))
	}
	for len(b) > 1 && b[len(b)-1] == b[len(b)-2] {
		b = b[:len(b)-1]
	}
	return slices.Clone(b)
}

func (b Bases) valid() bool {
	return len(b) <= MaxFunds && !slices.ContainsFunc(b, func(parts int64) bool { return parts != clamp(parts) })
}

// Funds is how many funds have ever been in use, as far as this node knows.
func (l *Ledger) Funds() int { return l.funds }

// openFunds sees that the first n funds are accounted for on every link.
func (l *Ledger) openFunds(n int) {
	for ; l.funds < min(n, MaxFunds); l.funds++ {
		l.standings = append(l.standings, standing{})
		for _, p := range l.peers {
			p.flows = append(p.flows, flow{})
		}
	}
}

// Parts is the node's credit in a fund. It is negative only while the node recovers.
func (l *Ledger) Parts(fund int) int64 {
	parts := l.account.Base.at(fund)
	if fund < l.funds {
		for _, p := range l.peers {
			parts += p.flows[fund].balance()
		}
	}
	return parts
}

// anyFund reports whether the node's parts in some fund pass a test.
func (l *Ledger) anyFund(test func(fund int, parts int64) bool) bool {
	for fund := range max(l.funds, len(l.account.Base)) {
		if test(fund, l.Parts(fund)) {
			return true
		}
	}
	return false
}

func (l *Ledger) inDebt() bool { return l.anyFund(func(_ int, parts int64) bool { return parts < 0 }) }

// Credit is Parts in bytes, or zero unless the node is Active and has its lease.
func (l *Ledger) Credit(fund int) int64 {
	if l.phase != Active || l.Barred() || !l.Leased() {
		return 0
	}
	return Worth(l.Parts(fund), l.records.Budget.Size(fund))
}

// Limit is the bytes of a fund that the node may hold now: credit that it has
// given is gone at once, and a rise of credit or of the fund counts once it is saved.
func (l *Ledger) Limit(fund int) int64 {
	size := l.records.Budget.Size(fund)
	if l.savedBudget.Tenant(fund).Name == l.records.Budget.Tenant(fund).Name { // a new tenant had no bound before
		size = l.savedBudget.Size(fund)
	}
	return min(l.Credit(fund), Worth(l.savedParts.at(fund), size))
}

// Worth is the bytes that parts of a fund of the given size allow.
func Worth(parts, size int64) int64 {
	high, low := bits.Mul64(uint64(min(max(parts, 0), TotalParts)), uint64(size))
	low, carry := bits.Add64(low, slack, 0)
	bytes, _ := bits.Div64(high+carry, low, TotalParts)
	return int64(bytes)
}

// partsFor is the credit to keep for the given bytes of a fund. It rounds down
// where the slack makes up for that.
func partsFor(bytes, size int64) int64 {
	bytes = min(bytes, size)
	if bytes <= 0 {
		return 0
	}
	high, low := bits.Mul64(uint64(bytes), TotalParts)
	parts, short := bits.Div64(high, low, uint64(size))
	if short > slack {
		parts++
	}
	return int64(parts)
}

func clamp(parts int64) int64 { return min(max(parts, -maxTotal), maxTotal) }
