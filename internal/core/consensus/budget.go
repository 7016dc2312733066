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
	if len(b.Tenants) > tenancy.Max || b.Version > maxTotal {
		return errFull
	}
	return nil
}

// SetBudget changes the cluster's budget. It moves no credit.
func (l *Ledger) SetBudget(bytes int64) error { return l.amend(bytes, l.records.Budget.Tenants) }

// SetTenant adds a tenant, or changes the one of its name.
func (l *Ledger) SetTenant(t tenancy.Tenant) error {
	if problem := tenancy.Check([]tenancy.Tenant{t}, t.Lease); problem != nil {
		return problem
	}
	b := l.records.Budget
	tenants, place := slices.Clone(b.Tenants), b.FundOf(t.Name)-1
	if place < 0 {
		place = slices.Index(tenants, tenancy.Tenant{})
	}
	if place < 0 {
		return l.amend(b.Bytes, append(tenants, t))
	}
	tenants[place] = t
	return l.amend(b.Bytes, tenants)
}

// RemoveTenant ends a lease. Its names and its bytes go to the shared pool.
func (l *Ledger) RemoveTenant(name string) error {
	b := l.records.Budget
	fund := b.FundOf(name)
	if fund == Whole {
		return fmt.Errorf("there is no tenant %s", words.Quote(name))
	}
	tenants := slices.Clone(b.Tenants)
	tenants[fund-1] = tenancy.Tenant{}
	return l.amend(b.Bytes, tenants)
}

func (l *Ledger) amend(bytes int64, tenants []tenancy.Tenant) error {
	next := Budget{l.records.Budget.Version + 1, bytes, tenants}
	switch err := next.check(); {
	case l.Barred():
		return errBarred
	case l.phase == Listening:
		return ErrRecovering
	case err != nil:
		return err
	}
	l.learn(&Records{Budget: next})
	return nil
}
