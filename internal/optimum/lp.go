package optimum

import (
	"bufio"
	"fmt"
	"io"
	"strconv"

	"github.com/ndncache/ndncache/internal/scenario"
	"github.com/ndncache/ndncache/internal/tenancy"
)

// WriteLP writes the relaxation in the CPLEX LP format, which GLPK and CBC
// read. Its optimum is L*. With whole set, copies are binary, and its optimum
// is the gain of the best placement.
//
// Nodes and items appear by index, so no name can break the format.
func WriteLP(w io.Writer, s *scenario.Scenario, whole bool) error {
	p := newProblem(s)
	out := lpWriter{Writer: bufio.NewWriter(w), problem: p}
	fmt.Fprintln(out, `\ ndncache placement problem, format 1. Nodes and items are counted from 0.`)
	fmt.Fprintln(out, `\ xV_I: the share of item I that node V holds.`)
	fmt.Fprintln(out, `\ cV_I_K: the share of item I that is held within K hops of node V, towards the origin.`)
	if len(p.slots) == 0 {
		// Neither solver reads a problem without a variable and a constraint.
		fmt.Fprint(out, "Maximize\n gain: 0 nothing\nSubject To\n budget: nothing <= 0\nEnd\n")
		return out.Flush()
	}
	fmt.Fprint(out, "Maximize\n gain:\n")
	out.eachHop(func(entry, at *slot, hop int) {
		cost := at.distance
		if at.up >= 0 {
			cost -= p.slotsOf(at.item)[at.up].distance
		}
		out.term(entry.rate*float64(p.items[at.item].size)*cost, coverName(entry, hop))
	})
	fmt.Fprintln(out, "Subject To")
	out.eachHop(func(entry, at *slot, hop int) {
		fmt.Fprintf(out, " %s - %s", coverName(entry, hop), copyName(at))
		if hop > 0 {
			fmt.Fprintf(out, " - %s", coverName(entry, hop-1))
		}
		fmt.Fprintln(out, " <= 0")
	})
	out.limitRows()
	fmt.Fprintln(out, "Bounds")
	out.eachHop(func(entry, _ *slot, hop int) { fmt.Fprintf(out, " %s <= 1\n", coverName(entry, hop)) })
	format := " %s <= 1\n"
	if whole {
		fmt.Fprintln(out, "Binaries")
		format = " %s\n"
	}
	for j := range p.slots {
		fmt.Fprintf(out, format, copyName(&p.slots[j]))
	}
	fmt.Fprintln(out, "End")
	return out.Flush()
}

// lpWriter leaves write errors to its Flush.
type lpWriter struct {
	*bufio.Writer
	*problem
}

func copyName(s *slot) string { return fmt.Sprintf("x%d_%d", s.node, s.item) }

func coverName(entry *slot, hop int) string {
	return fmt.Sprintf("c%d_%d_%d", entry.node, entry.item, hop)
}

// eachHop visits every slot on the way from every slot at which requests enter.
func (w lpWriter) eachHop(visit func(entry, at *slot, hop int)) {
	for i := range int32(len(w.items)) {
		slots := w.slotsOf(i)
		for k := range slots {
			if slots[k].rate == 0 {
				continue
			}
			for at, hop := int32(k), 0; at >= 0; at, hop = slots[at].up, hop+1 {
				visit(&slots[k], &slots[at], hop)
			}
		}
	}
}

// term writes one term a line, as readers limit the length of lines.
func (w lpWriter) term(coefficient float64, name string) {
	fmt.Fprintf(w, "  + %s %s\n", strconv.FormatFloat(coefficient, 'g', -1, 64), name)
}

func (w lpWriter) limitRows() {
	members := make([][]int32, len(w.limits))
	for j := range w.slots {
		for _, row := range w.rows(&w.slots[j]) {
			if row < w.pools || w.limits[row] != scenario.Unlimited {
				members[row] = append(members[row], int32(j))
			}
		}
	}
	for row, slots := range members {
		switch {
		case len(slots) == 0:
			continue
		case row == tenancy.Shared:
			fmt.Fprintln(w, " budget:")
		case row < int(w.pools):
			fmt.Fprintf(w, " lease%d:\n", row-1)
		default:
			fmt.Fprintf(w, " capacity%d:\n", row-int(w.pools))
		}
		for _, j := range slots {
			w.term(float64(w.sizeAt(j)), copyName(&w.slots[j]))
		}
		fmt.Fprintf(w, "  <= %d\n", w.limits[row])
	}
}
