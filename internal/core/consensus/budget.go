package consensus

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// Budget is the cluster's limit in bytes, and the leases of it. It changes as a
// whole, so the leases always fit. Version 0 is the configured one.
type Budget struct {
	Version uint64
	Bytes   int64
	// Tenants[i] has fund i+1 for as long as it stays. One that has left leaves the
	// zero value. The slice is never changed in place.
	Tenants []tenancy.Tenant
	Seal    Seal // covers Order; the zero value if it is unsigned
}

// Order is the statement that an operator signs to set the budget.
func (b Budget) Order() Order {
	var value encoder
	value.budget(b)
	return Order{Kind: KindBudget, Version: b.Version, Value: string(value), Seal: b.Seal}
}

func (b Budget) supersedes(other Budget) bool {
	return cmp.Or(b.Compare(other), b.Seal.compare(other.Seal)) > 0
}

// Compare orders budgets so that the later one wins. Of two changes made at once
// the smaller wins, so that neither operator's limit is passed.
func (b Budget) Compare(other Budget) int {
	return cmp.Or(cmp.Compare(b.Version, other.Version), cmp.Compare(other.Bytes, b.Bytes),
		slices.CompareFunc(b.Tenants, other.Tenants, func(x, y tenancy.Tenant) int {
			return cmp.Or(cmp.Compare(x.Name, y.Name), cmp.Compare(y.Lease, x.Lease), cmp.Compare(x.Prefix, y.Prefix), cmp.Compare(x.Reactive, y.Reactive))
		}))
}

// Tenant is the tenant that has a fund, or the zero value.
func (b Budget) Tenant(fund int) tenancy.Tenant {
	if fund == Whole || fund > len(b.Tenants) {
		return tenancy.Tenant{}
	}
	return b.Tenants[fund-1]
}

// Size is a fund's bytes.
func (b Budget) Size(fund int) int64 {
	if fund == Whole {
		return b.Bytes
	}
	return b.Tenant(fund).Lease
}

// FundOf is the fund of the named tenant, or Whole if there is none.
func (b Budget) FundOf(name string) int {
	return 1 + slices.IndexFunc(b.Tenants, func(t tenancy.Tenant) bool { return t.Name == name && name != "" })
}

func (b Budget) check() error {
	if b.Bytes < 0 {
		return errors.New("a budget cannot be negative")
	}
	present := slices.DeleteFunc(slices.Clone(b.Tenants), func(t tenancy.Tenant) bool { return t == tenancy.Tenant{} })
	if problem := tenancy.Check(present, b.Bytes); problem != nil {
		return problem
	}
	if len(b.Tenants) > tenancy.Max || b.Version > maxTotal || len(b.Seal.Proof) > maxOrderBytes {
		return errFull
	}
	return nil
}

// WithBytes is the next budget, of another size.
func (b Budget) WithBytes(bytes int64) (Budget, error) { return b.next(bytes, b.Tenants) }

// WithTenant is the next budget, with a tenant added or the one of its name changed.
func (b Budget) WithTenant(t tenancy.Tenant) (Budget, error) {
	if problem := tenancy.Check([]tenancy.Tenant{t}, t.Lease); problem != nil {
		return b, problem
	}
	tenants, place := slices.Clone(b.Tenants), b.FundOf(t.Name)-1
	if place < 0 {
		place = slices.Index(tenants, tenancy.Tenant{})
	}
	if place < 0 {
		return b.next(b.Bytes, append(tenants, t))
	}
	tenants[place] = t
	return b.next(b.Bytes, tenants)
}

// WithoutTenant is the next budget, in which a tenant's names and bytes go to the shared pool.
func (b Budget) WithoutTenant(name string) (Budget, error) {
	fund := b.FundOf(name)
	if fund == Whole {
		return b, fmt.Errorf("there is no tenant %s", words.Quote(name))
	}
	tenants := slices.Clone(b.Tenants)
	tenants[fund-1] = tenancy.Tenant{}
	return b.next(b.Bytes, tenants)
}

func (b Budget) next(bytes int64, tenants []tenancy.Tenant) (Budget, error) {
	next := Budget{Version: b.Version + 1, Bytes: bytes, Tenants: tenants}
	return next, next.check()
}

// SetBudget changes the cluster's budget, unsigned. It moves no credit.
func (l *Ledger) SetBudget(bytes int64) error {
	return l.Amend(func(b Budget) (Budget, error) { return b.WithBytes(bytes) })
}

// SetTenant adds a tenant or changes the one of its name, unsigned.
func (l *Ledger) SetTenant(t tenancy.Tenant) error {
	return l.Amend(func(b Budget) (Budget, error) { return b.WithTenant(t) })
}

// RemoveTenant ends a lease, unsigned.
func (l *Ledger) RemoveTenant(name string) error {
	return l.Amend(func(b Budget) (Budget, error) { return b.WithoutTenant(name) })
}

// Amend replaces the budget by the next, unsigned. Submit takes a signed one.
func (l *Ledger) Amend(change func(Budget) (Budget, error)) error {
	next, err := change(l.records.Budget)
	switch {
	case l.Barred():
		return errBarred
	case l.phase == Listening:
		return ErrRecovering
	case err != nil:
		return err
	case l.RequiresSignatures():
		return ErrUnsigned
	}
	l.learn(&Records{Budget: next})
	return nil
}
