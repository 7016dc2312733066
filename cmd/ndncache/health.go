package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ops/admin"
	pb "github.com/ndncache/ndncache/proto"
)

// checkCluster is the error of `status --check`, or nil if all is well.
func checkCluster(cluster *pb.ClusterStatus) error {
	var unwell []string
	for _, n := range cluster.GetNodes() {
		lagging := slices.Contains(cluster.GetUnconfirmed(), n.GetName()) || slices.Contains(cluster.GetBehind(), n.GetName())
		if !n.GetAlive() || n.GetProblem() != "" || finding.Faulty(n) || len(finding.Unready(n)) > 0 || lagging {
			unwell = append(unwell, n.GetName())
		}
	}
	if len(unwell) == 0 {
		return nil
	}
	return fmt.Errorf("these nodes are silent, not ready or at fault: %s", words.Printable(strings.Join(unwell, ", ")))
}

// nodeNotes tell what is amiss with a node.
func nodeNotes(n *pb.NodeStatus) (notes []string) {
	switch {
	case !n.GetAlive() && n.GetLapsed():
		notes = append(notes, fmt.Sprintf("%s: %s; %s; its lease has lapsed, and it may rejoin at any time", n.GetName(), n.GetProblem(), admin.LastSeen(n)))
	case !n.GetAlive():
		notes = append(notes, fmt.Sprintf("%s: %s; %s", n.GetName(), n.GetProblem(), admin.LastSeen(n)))
	case n.GetProblem() != "":
		notes = append(notes, n.GetName()+": "+n.GetProblem())
	}
	if n.GetProtocol() > 0 && n.GetCapacityBytes() >= 0 && n.GetCreditBytes()/2 > n.GetCapacityBytes() {
		notes = append(notes, fmt.Sprintf("%s has room for only %s of its credit.", n.GetName(), units.FormatSize(n.GetCapacityBytes())))
	}
	if n.GetVia() != "" {
		notes = append(notes, n.GetName()+" cannot be dialled, and is reached through "+n.GetVia()+".")
	}
	return append(notes, findingNotes(n)...)
}

// orderNotes tell what the operator has ordered, and who has yet to hear of it.
func orderNotes(cluster *pb.ClusterStatus, stranded bool) (notes []string) {
	list := func(names []string) string { return strings.Join(names, ", ") }
	if after := time.Duration(cluster.GetReclaimAfterNanos()); after > 0 {
		notes = append(notes, fmt.Sprintf("Credit is a lease of %v, which a majority of %s renews.", after, words.Count(len(cluster.GetVoters()), "founder")))
		if names := cluster.GetUnbound(); len(names) > 0 {
			notes = append(notes, "No credit is reclaimed until "+list(names)+" has confirmed that, or is retired.")
		}
	} else if stranded {
		notes = append(notes, "A silent node keeps its credit: start it, or retire it if it is gone for good. With `ndncache reclaim after 10m`, the credit of a node that fails later comes back by itself.")
	}
	if revoked := cluster.GetRevoked(); len(revoked) > 0 {
		notes = append(notes, "Revoked: "+list(revoked)+".")
	}
	if names := cluster.GetBehind(); len(names) > 0 {
		notes = append(notes, "The latest orders, such as prefixes and revocations, are not confirmed by "+list(names)+".")
	}
	return notes
}
