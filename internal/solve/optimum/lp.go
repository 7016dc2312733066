package optimum

import (
	"fmt"
	"io"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/packing"
)

// WriteLP writes the relaxation in the CPLEX LP format, which GLPK and CBC
// read. Its optimum is L*. With whole set, copies are binary, and its optimum
// is the gain of the best placement.
//
// Nodes and items appear by index, so no name can break the format.
func WriteLP(w io.Writer, s *scenario.Scenario, whole bool) error {
	p := newProblem(s)
	out := packing.NewLP(w, p.Problem)
	fmt.Fprintln(out, `\ ndncache placement problem, format 1. Nodes and items are counted from 0.`)
	fmt.Fprintln(out, `\ xV_I: the share of item I that node V holds.`)
	fmt.Fprintln(out, `\ cV_I_K: the share of item I that is held within K hops of node V, towards the origin.`)
	if len(p.slots) == 0 {
		// Neither solver reads a problem without a variable and a constraint.
		fmt.Fprint(out, "Maximize\n gain: 0 nothing\nSubject To\n budget: nothing <= 0\nEnd\n")
		return out.Flush()
	}
	fmt.Fprint(out, "Maximize\n gain:\n")
	p.eachHop(func(h hop) {
		slots := p.slotsOf(h.entry.Item)
		cost := slots[h.at].distance
		if up := slots[h.at].up; up >= 0 {
			cost -= slots[up].distance
		}
		out.Term(h.rate*float64(p.Items[h.entry.Item].Size)*cost, coverName(h.entry, h.count))
	})
	fmt.Fprintln(out, "Subject To")
	p.eachHop(func(h hop) {
		fmt.Fprintf(out, " %s - %s", coverName(h.entry, h.count), p.SlotsOf(h.entry.Item)[h.at].Variable())
		if h.count > 0 {
			fmt.Fprintf(out, " - %s", coverName(h.entry, h.count-1))
		}
		fmt.Fprintln(out, " <= 0")
	})
	out.Limits()
	fmt.Fprintln(out, "Bounds")
	p.eachHop(func(h hop) { fmt.Fprintf(out, " %s <= 1\n", coverName(h.entry, h.count)) })
	return out.End(whole)
}

func coverName(entry packing.Slot, hops int) string {
	return fmt.Sprintf("c%d_%d_%d", entry.Node, entry.Item, hops)
}

// hop is a slot on the way from one at which requests enter.
type hop struct {
	entry packing.Slot
	rate  float64
	at    int32 // counted from the item's first slot
	count int   // hops from entry
}

func (p *problem) eachHop(visit func(hop)) {
	for j, entry := range p.Slots {
		slots, rate := p.slotsOf(entry.Item), p.slots[j].rate
		for at, count := int32(j)-p.Items[entry.Item].First, 0; rate > 0 && at >= 0; at, count = slots[at].up, count+1 {
			visit(hop{entry, rate, at, count})
		}
	}
}
