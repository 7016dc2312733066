package placement

import (
	"context"
	"fmt"
	"io"

	"github.com/ndncache/ndncache/internal/solve/packing"
)

// WriteLP writes the integer program in the CPLEX LP format, which GLPK and CBC
// read. Its optimum is the cost of the best plan.
//
// Nodes and items appear by index, so no name can break the format.
func WriteLP(ctx context.Context, w io.Writer, p Problem) error {
	m, err := newModel(ctx, p)
	if err != nil {
		return err
	}
	// A solver can branch for minutes on room that no whole item fills.
	tight, _ := m.Tightened()
	out := packing.NewLP(w, tight)
	fmt.Fprintln(out, `\ ndncache placement with server selection, format 1. Nodes and items are counted from 0.`)
	fmt.Fprintln(out, `\ xV_I: whether node V holds item I.`)
	fmt.Fprintln(out, `\ zV_I_D: the share of node D's requests for item I that node V serves.`)
	fmt.Fprintln(out, `\ one: carries the cost of the items that no copy could make cheaper.`)
	fmt.Fprint(out, "Minimize\n cost:\n")
	fixed := 0.0
	for i, it := range m.Items {
		if it.First == it.End {
			for _, c := range m.clientsOf(int32(i)) {
				fixed += c.requests * float64(it.Size) * c.origin().weight
			}
		}
	}
	out.Term(fixed, "one")
	for j, s := range m.Slots {
		out.Term(m.migration[j]*float64(m.Items[s.Item].Size), s.Variable())
	}
	m.eachClient(ctx, func(i int32, c client, sources []source) {
		for _, s := range sources {
			out.Term(c.requests*float64(m.Items[i].Size)*s.weight, serveName(s, i, c))
		}
	})
	fmt.Fprint(out, "Subject To\n one = 1\n")
	m.eachClient(ctx, func(i int32, c client, sources []source) {
		for _, s := range sources {
			out.Term(1, serveName(s, i, c))
		}
		fmt.Fprintln(out, "  = 1")
		for _, s := range sources[:len(sources)-1] {
			fmt.Fprintf(out, " %s - %s <= 0\n", serveName(s, i, c), packing.Slot{Node: s.node, Item: i}.Variable())
		}
	})
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	out.Limits()
	return out.End(true)
}

func serveName(s source, item int32, c client) string {
	return fmt.Sprintf("z%d_%d_%d", s.node, item, c.node)
}

// eachClient visits the clients of the items that have slots, each with its
// sources that have one, and last the origin.
func (m *model) eachClient(ctx context.Context, visit func(item int32, c client, sources []source)) {
	var sources []source
	for i := range int32(len(m.Items)) {
		if len(m.focus(i)) == 0 || ctx.Err() != nil {
			continue
		}
		for _, c := range m.clientsOf(i) {
			sources = sources[:0]
			for _, s := range c.sources {
				if m.slotAt[s.node] >= 0 && c.saving(s) > 0 {
					sources = append(sources, s)
				}
			}
			sources = append(sources, c.origin())
			visit(i, c, sources)
		}
	}
}
