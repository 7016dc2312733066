package consensus

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// Retirement is an operator's word, given at the node Heir, that Name is gone for good.
type Retirement struct {
	Name, Heir string
}

// Account is a node's base once its links to the Retired nodes are closed. The
// base is the credit that a node has apart from its open links.
type Account struct {
	Serial  uint64 // 0 while the node has given no account
	Retired []Retirement
	Base    Bases
}

// Member is what a node has told the cluster of itself.
type Member struct {
	Name     string
	Partners []string // sorted: every node that it may have exchanged credit with
	Account  Account
}

// Records are the facts that every node stores and passes on. Merging them is
// commutative and idempotent. Their slices are sorted, and nothing in them is
// changed in place, so copies may be shared.
type Records struct {
	Budget  Budget
	Retired []Retirement
	Members []*Member
}

// IsRetired reports whether the named node has been retired.
func (r *Records) IsRetired(name string) bool { return lists(r.Retired, name) }

func lists(retired []Retirement, name string) bool {
	_, found := slices.BinarySearchFunc(retired, name, func(r Retirement, name string) int { return strings.Compare(r.Name, name) })
	return found
}

// heir names the one node that may claim the retired nodes' credit.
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
		without.Members[i] = &Member{Name: name, Partners: r.Members[i].Partners}
	}
	return without
}

// merge adds other to r, and reports whether r changed.
func (r *Records) merge(other *Records) bool {
	changed := other.Budget.Compare(r.Budget) > 0
	if changed {
		r.Budget = other.Budget
	}
	changed = union(&r.Retired, other.Retired, compareRetirements, nil) || changed
	return union(&r.Members, other.Members, compareMembers, mergeMember) || changed
}

func mergeMember(m, other *Member) (*Member, bool) {
	if m == other {
		return m, false
	}
	partners, account := m.Partners, m.Account
	changed := union(&partners, other.Partners, strings.Compare, nil)
	order := compareAccounts(other.Account, account)
	switch {
	case !changed && order <= 0:
		return m, false
	case order >= 0 && len(partners) == len(other.Partners):
		return other, true
	case order > 0:
		account = other.Account
	}
	return &Member{m.Name, partners, account}, true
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
		slices.CompareFunc(a.Retired, b.Retired, compareRetirements))
}

func (r *Records) digest() uint64 {
	b := make([]byte, 0, 64*len(r.Members))
	number := func(n uint64) { b = binary.AppendUvarint(b, n) }
	text := func(s string) {
		number(uint64(len(s)))
		b = append(b, s...)
	}
	retirements := func(list []Retirement) {
		number(uint64(len(list)))
		for _, retirement := range list {
			text(retirement.Name)
			text(retirement.Heir)
		}
	}
	number(r.Budget.Version)
	number(uint64(r.Budget.Bytes))
	number(uint64(len(r.Budget.Tenants)))
	for _, t := range r.Budget.Tenants {
		text(t.Name)
		text(t.Prefix)
		number(uint64(t.Lease))
		number(math.Float64bits(t.Reactive + 1)) // the sum makes the two zeros one
	}
	retirements(r.Retired)
	for _, m := range r.Members {
		text(m.Name)
		number(uint64(len(m.Partners)))
		for _, partner := range m.Partners {
			text(partner)
		}
		number(m.Account.Serial)
		number(uint64(len(m.Account.Base)))
		for _, parts := range m.Account.Base {
			number(uint64(parts))
		}
		retirements(m.Account.Retired)
	}
	return xxhash.Sum64(b) | 1 // zero means that none was heard
}

// fits reports whether the lists that merging lengthens are within their limits.
func (r *Records) fits() bool {
	for i := range r.Members {
		if len(r.Members[i].Partners) > MaxMembers {
			return false
		}
	}
	return len(r.Members) <= MaxMembers && len(r.Retired) <= MaxMembers
}

func (r *Records) valid() bool {
	if r.Budget.check() != nil || !r.fits() || !validRetirements(r.Retired) {
		return false
	}
	previous := ""
	for _, m := range r.Members {
		if m.Name <= previous || len(m.Partners) > 0 && m.Partners[0] == "" || !ascending(m.Partners, strings.Compare) ||
			m.Account.Serial > maxTotal || !m.Account.Base.valid() || !validRetirements(m.Account.Retired) {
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
