package main

import (
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/api/finding"
	pb "github.com/ndncache/ndncache/proto"
)

// findingsShown is how many of a node's findings `status` lists. `doctor` has them all.
const findingsShown = 3

// findingNotes tells what a node leaves uncached, and what is amiss in its forwarder.
func findingNotes(n *pb.NodeStatus) (notes []string) {
	for _, f := range n.GetFindings() {
		inProblem := slices.Contains(finding.Kinds, finding.Kind(f.GetKind()))
		if f.GetFault() && !inProblem || f.GetKind() == "uncached" {
			notes = append(notes, n.GetName()+": "+f.GetDetail())
		}
	}
	if more := len(notes) - findingsShown; more > 0 {
		notes = append(notes[:findingsShown], fmt.Sprintf("%s: %d more, which `ndncache doctor` lists there", n.GetName(), more))
	}
	return notes
}
