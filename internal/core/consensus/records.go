package consensus

import (
	"cmp"
	"slices"
	"strings"
)

// Retirement is an operator's word, given at the node Heir, that Name is gone for good.
type Retirement struct {
	Name, Heir string
}

// Account is a node's base once its links to the Retired nodes, and to the lives
// that Turns have ended, are closed. The base is the credit that a node has apart
// from its open links.
type Account struct {
	Serial  uint64 // 0 while the node has given no account
	Retired []Retirement
	Base    Bases
	Turns   []Turn
}

// Member is what a node has told the cluster of itself.
type Member struct {
	Name     string
	Partners []string // sorted: every node that it may have exchanged credit with
	Account  Account
	Term     Term // the latest that it has confirmed
}

// Records are the facts that every node stores and passes on. Merging them is
// commutative and idempotent. Their slices are sorted, and nothing in them is
// changed in place, so copies may be shared.
type Records struct {
	Budget  Budget
	Retired []Retirement
	Members []*Member
	Orders  []Order
	Turns   []Turn
}

// IsRetired reports whether the named node has been retired.
func (r *Records) IsRetired(name string) bool { return lists(r.Retired, name) }

func lists(retired []Retirement, name string) bool {
	_, found := slices.BinarySearchFunc(retired, name, func(r Retirement, name string) int { return strings.Compare(r.Name, name) })
	return found
}

// heir is the node at which one of the retirements was ordered.
func (r *Records) heir() string {
	heir := ""
	for _, retirement := range r.Retired {
		if !r.IsRetired(retirement.Heir) && (heir == "" || retirement.Heir < heir) {
			heir = retirement.Heir
		}
	}
	return heir
}

func (r *Records) find(name string) (int, bool) {
	return slices.BinarySearchFunc(r.Members, name, func(m *Member, name string) int { return strings.Compare(m.Name, name) })
}

func (r *Records) member(name string) Member {
	if i, found := r.find(name); found {
		return *r.Members[i]
	}
	return Member{Name: name}
}

func (r *Records) withoutAccount(name string) Records {
	without := *r
	if i, found := r.find(name); found {
		without.Members = slices.Clone(r.Members)
		without.Members[i] = &Member{Name: name, Partners: r.Members[i].Partners, Term: r.Members[i].Term}
	}
	return without
}

// merge adds other to r, and reports whether r changed.
func (r *Records) merge(other *Records) bool {
	changed := other.Budget.supersedes(r.Budget)
	if changed {
		r.Budget = other.Budget
	}
	changed = union(&r.Retired, other.Retired, compareRetirements, nil) || changed
	changed = union(&r.Orders, other.Orders, compareSubjects, laterOrder) || changed
	changed = union(&r.Turns, other.Turns, compareTurnNames, laterTurn) || changed
	return union(&r.Members, other.Members, compareMembers, mergeMember) || changed
}

func mergeMember(m, other *Member) (*Member, bool) {
	if m == other {
		return m, false
	}
	merged := *m
	changed := union(&merged.Partners, other.Partners, strings.Compare, nil)
	accounts, terms := compareAccounts(other.Account, m.Account), other.Term.compare(m.Term)
	switch {
	case !changed && accounts <= 0 && terms <= 0:
		return m, false
	case accounts >= 0 && terms >= 0 && len(merged.Partners) == len(other.Partners):
		return other, true
	}
	if accounts > 0 {
		merged.Account = other.Account
	}
	if terms > 0 {
		merged.Term = other.Term
	}
	return new(merged), true
}

// union replaces the sorted *into by its union with the sorted from, if that
// differs. combine, if not nil, joins two elements that compare equal.
func union[T any](into *[]T, from []T, compare func(a, b T) int, combine func(a, b T) (T, bool)) bool {
	own := *into
	if len(from) == 0 || len(from) == len(own) && &from[0] == &own[0] {
		return false
	}
	var merged []T // stays nil until something differs
	copied, i := 0, 0
	for _, element := range from {
		for i < len(own) && compare(own[i], element) < 0 {
			i++
		}
		replaced := 0
		if i < len(own) && compare(own[i], element) == 0 {
			changed := false
			if combine != nil {
				element, changed = combine(own[i], element)
			}
			if !changed {
				continue
			}
			replaced = 1
		}
		if merged == nil {
			merged = make([]T, 0, max(len(own), len(from))+1)
		}
		merged = append(append(merged, own[copied:i]...), element)
		i += replaced
		copied = i
	}
	if merged != nil {
		merged = append(merged, own[copied:]...)
		*into = merged
	}
	return merged != nil
}

func compareMembers(a, b *Member) int {
	if a == b {
		return 0
	}
	return strings.Compare(a.Name, b.Name)
}

func compareRetirements(a, b Retirement) int {
	return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Heir, b.Heir))
}

func compareAccounts(a, b Account) int {
	return cmp.Or(cmp.Compare(a.Serial, b.Serial), slices.Compare(a.Base, b.Base),
		slices.CompareFunc(a.Retired, b.Retired, compareRetirements), slices.CompareFunc(a.Turns, b.Turns, compareTurns))
}

// fits reports whether the lists that merging lengthens are within their limits.
func (r *Records) fits() bool {
	for i := range r.Members {
		if len(r.Members[i].Partners) > MaxMembers {
			return false
		}
	}
	return len(r.Members) <= MaxMembers && len(r.Retired) <= MaxMembers && len(r.Turns) <= MaxMembers && len(r.Orders) <= maxOrders
}

func (r *Records) valid() bool {
	if r.Budget.check() != nil || !r.fits() || !validRetirements(r.Retired) || !validOrders(r.Orders) || !validTurns(r.Turns) {
		return false
	}
	previous := ""
	for _, m := range r.Members {
		if m.Name <= previous || len(m.Partners) > 0 && m.Partners[0] == "" || !ascending(m.Partners, strings.Compare) ||
			m.Account.Serial > maxTotal || !m.Account.Base.valid() || !validRetirements(m.Account.Retired) || !validTurns(m.Account.Turns) {
			return false
		}
		previous = m.Name
	}
	return true
}

func validRetirements(list []Retirement) bool {
	return len(list) <= MaxMembers && ascending(list, compareRetirements) &&
		!slices.ContainsFunc(list, func(r Retirement) bool { return r.Name == "" || r.Heir == "" })
}

func ascending[T any](list []T, compare func(a, b T) int) bool {
	for i := 1; i < len(list); i++ {
		if compare(list[i-1], list[i]) >= 0 {
			return false
		}
	}
	return true
}
