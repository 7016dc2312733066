// Package tenancy says what a tenant is, and which sets of tenants are sound.
// Scenarios, configurations and the cluster's records all follow these rules.
//
// The budget is divided into pools: one for each tenant, which holds its lease,
// and the shared pool, which holds the rest and serves all other names.
package tenancy

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// Max is the most tenants at a time.
	Max = 64
	// Shared is the number of the shared pool. Tenants' pools are numbered from 1.
	Shared = 0
	// ByTraffic is the Reactive of a tenant that leaves its reactive room to the game.
	ByTraffic = -1

	maxName   = 63  // characters
	maxPrefix = 512 // bytes
)

// Tenant leases part of the budget for the names under a prefix.
type Tenant struct {
	Name   string
	Prefix string // an ndn.Name
	Lease  int64  // bytes
	// Reactive is the share of the lease that no plan or claim may take, and that
	// is spread over the nodes in proportion to their capacities; or ByTraffic.
	Reactive float64
}

// Problem is what is wrong with one of a list of tenants.
type Problem struct {
	Index int
	Field string // "name", "prefix", "lease" or "reactive"
	error
}

// Check returns the first problem of a list of tenants under a budget, or nil.
func Check(tenants []Tenant, budget int64) *Problem {
	var leased int64
	for i, t := range tenants {
		problem := func(field, format string, args ...any) *Problem {
			return &Problem{i, field, fmt.Errorf(format, args...)}
		}
		prefix := ndn.Name(t.Prefix)
		segmented := false
		if prefix.Valid() {
			_, _, segmented = prefix.Segment()
		}
		switch {
		case i == Max:
			return problem("name", "%d tenants are over the limit of %d", len(tenants), Max)
		case t.Name == "" || !utf8.ValidString(t.Name) || utf8.RuneCountInString(t.Name) > maxName ||
			strings.ContainsFunc(t.Name, func(r rune) bool { return !unicode.IsPrint(r) }):
			return problem("name", "a tenant's name is 1 to %d printable characters", maxName)
		case slices.ContainsFunc(tenants[:i], func(other Tenant) bool { return other.Name == t.Name }):
			return problem("name", "two tenants are named %s: give each its own name", words.Quote(t.Name))
		case len(prefix) == 0 || len(prefix) > maxPrefix || !prefix.Valid() || prefix.Scoped():
			return problem("prefix", "tenant %s needs a prefix such as /site, of at most %d bytes and not under /localhost or /localhop", words.Quote(t.Name), maxPrefix)
		case segmented:
			return problem("prefix", "%s ends in a segment number: give the object's name, or a prefix of it", prefix)
		case t.Lease < 0:
			return problem("lease", "a lease cannot be negative")
		case t.Reactive != ByTraffic && !(t.Reactive >= 0 && t.Reactive <= 1):
			return problem("reactive", "%v is out of range: give a share from 0 to 1, such as 0.41", t.Reactive)
		}
		for _, other := range tenants[:i] {
			if strings.HasPrefix(t.Prefix, other.Prefix) || strings.HasPrefix(other.Prefix, t.Prefix) {
				return problem("prefix", "%s of tenant %s overlaps %s of tenant %s: give prefixes of which neither lies under the other",
					prefix, words.Quote(t.Name), ndn.Name(other.Prefix), words.Quote(other.Name))
			}
		}
		if t.Lease > budget-leased {
			return &Problem{i, "lease", overLeased(tenants, budget)}
		}
		leased += t.Lease
	}
	return nil
}

func overLeased(tenants []Tenant, budget int64) error {
	var sum float64 // may be past an int64
	var terms []string
	for _, t := range tenants {
		sum, terms = sum+float64(t.Lease), append(terms, fmt.Sprintf("%s %d", words.Quote(t.Name), t.Lease))
	}
	return fmt.Errorf("the leases add up to %.0f bytes (%s), which is %.0f more than the budget of %d: lower a lease or raise the budget",
		sum, strings.Join(terms, ", "), sum-float64(budget), budget)
}

// PoolOf is the pool of a name, where tenants[i] has pool i+1. A tenant with no
// prefix stands for a pool that is not in use.
func PoolOf(tenants []Tenant, name ndn.Name) int {
	for i := range tenants {
		if prefix := tenants[i].Prefix; prefix != "" && len(name) >= len(prefix) && string(name[:len(prefix)]) == prefix {
			return i + 1
		}
	}
	return Shared
}

// Sizes gives the bytes of each pool.
func Sizes(tenants []Tenant, budget int64) []int64 {
	sizes := []int64{budget}
	for _, t := range tenants {
		sizes = append(sizes, t.Lease)
		sizes[Shared] = max(sizes[Shared]-t.Lease, 0)
	}
	return sizes
}
