package packing

import (
	"bufio"
	"fmt"
	"io"
	"strconv"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// LP writes the parts of a program in the CPLEX LP format that all models share.
// It leaves write errors to its Flush.
type LP struct {
	*bufio.Writer
	p *Problem
}

// NewLP returns a writer for p's program.
func NewLP(w io.Writer, p *Problem) LP { return LP{bufio.NewWriter(w), p} }

// Variable names the variable that is 1 where s holds its item.
func (s Slot) Variable() string { return fmt.Sprintf("x%d_%d", s.Node, s.Item) }

// Term writes one term a line, as readers limit the length of lines.
func (w LP) Term(coefficient float64, name string) {
	fmt.Fprintf(w, "  + %s %s\n", strconv.FormatFloat(coefficient, 'g', -1, 64), name)
}

// Limits writes a constraint for each pool and each capacity.
func (w LP) Limits() {
	p := w.p
	members := make([][]int32, len(p.Limits))
	for j, s := range p.Slots {
		for _, row := range p.rows(s) {
			if row < p.Pools || p.Limits[row] != scenario.Unlimited {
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
		case row < int(p.Pools):
			fmt.Fprintf(w, " lease%d:\n", row-1)
		default:
			fmt.Fprintf(w, " capacity%d:\n", row-int(p.Pools))
		}
		for _, j := range slots {
			w.Term(float64(p.sizeAt(j)), p.Slots[j].Variable())
		}
		fmt.Fprintf(w, "  <= %d\n", p.Limits[row])
	}
}

// End limits the copies to 1, or with whole set to 0 or 1, and flushes. Unless
// whole is set, it must follow the heading Bounds.
func (w LP) End(whole bool) error {
	format := " %s <= 1\n"
	if whole && len(w.p.Slots) > 0 {
		fmt.Fprintln(w, "Binaries")
		format = " %s\n"
	}
	for _, s := range w.p.Slots {
		fmt.Fprintf(w, format, s.Variable())
	}
	fmt.Fprintln(w, "End")
	return w.Flush()
}
