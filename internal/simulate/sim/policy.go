package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Policy describes a way of running the caches.
type Policy struct {
	Name    string
	Summary string // one line
	// Adaptive is set if the policy moves the budget itself and ignores Sizing.
	Adaptive bool

	start func(*network) (strategy, error)
}

// strategy runs all the caches of one network.
type strategy interface {
	// interest reports whether r's node holds its item. It is not called at the origin.
	interest(r *request) bool
	// next is the port by which r leaves a node that has missed.
	next(r *request) *port
	// data offers the item to r's node, on its way back from a node upstream.
	data(r *request)
	// cross is called as an Interest or Data leaves by a port.
	cross(p *port)
	// tick is called control.TicksPerRound times a round. It may not fill a store.
	tick()
	// apply follows a change of budget or of a node, which the network has recorded.
	apply(e scenario.Event)
	// store returns a node's store for one pool, and the bytes that it may hold.
	store(v, pool int) (s store, limit int64)
}

// store is what the network measures at a node. Its keys are those of packets.
type store interface {
	Bytes() int64
	Keys() []uint64
}

// policies is only written by register, before main starts.
var policies []Policy

func register(p Policy) {
	policies = append(policies, p)
	slices.SortFunc(policies, func(a, b Policy) int {
		if a.Adaptive == b.Adaptive {
			return cmp.Compare(a.Name, b.Name)
		} else if a.Adaptive {
			return -1
		}
		return 1
	})
}

// Policies lists the agents' rules and then the baselines, each by name.
func Policies() []Policy { return slices.Clone(policies) }

// PolicyNames lists the names of Policies.
func PolicyNames() []string {
	names := make([]string, len(policies))
	for i, p := range policies {
		names[i] = p.Name
	}
	return names
}

// policy is the one that resolved options name.
func (o Options) policy() Policy { return policies[slices.Index(PolicyNames(), o.Policy)] }

// choose replaces value with the known name that it spells, in any letter case
// and with or without hyphens.
func choose[T ~string](what string, value *T, known []T) error {
	bare := strings.NewReplacer("-", "", "_", "").Replace
	names := make([]string, len(known))
	for i, name := range known {
		names[i] = string(name)
		if strings.EqualFold(bare(names[i]), bare(string(*value))) {
			*value = name
			return nil
		}
	}
	return fmt.Errorf("%s: there is no %s: choose from %s", what, words.Quote(string(*value)), strings.Join(names, ", "))
}
