package main

import (
	"fmt"

	pb "github.com/ndncache/ndncache/proto"
)

// findingsShown is how many of a node's findings `status` lists. `doctor` has them all.
const findingsShown = 3

// findingNotes tells what a node leaves uncached, and what is amiss in its forwarder.
func findingNotes(n *pb.NodeStatus) (notes []string) {
	for _, finding := range n.GetFindings() {
		if finding.GetFault() || finding.GetKind() == "uncached" {
			notes = append(notes, n.GetName()+": "+finding.GetDetail())
		}
	}
	if more := len(notes) - findingsShown; more > 0 {
		notes = append(notes[:findingsShown], fmt.Sprintf("%s: %d more, which `ndncache doctor` lists there", n.GetName(), more))
	}
	return notes
}
