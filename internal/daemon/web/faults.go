package web

import (
	"cmp"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	pb "github.com/ndncache/ndncache/proto"
)

// The states that a node reports.
const (
	stateActive     = "active"
	stateRecovering = "recovering"
	stateDraining   = "draining"
)

const (
	day                = 24 * time.Hour
	certificateWarning = 30 * day
)

type severity int

const (
	fine severity = iota
	warning
	critical
)

// String is also the CSS class.
func (s severity) String() string { return [...]string{"fine", "warning", "critical"}[s] }

type fault struct {
	Severity           severity
	Node, What, Remedy string // Node is empty for a fault of the whole cluster
}

// faultsOf lists the worst first.
func faultsOf(cluster *pb.ClusterStatus, now time.Time) (faults []fault) {
	silent := map[string]bool{}
	for _, n := range cluster.GetNodes() {
		silent[n.GetName()] = !n.GetAlive()
	}
	if names := cluster.GetUnconfirmed(); len(names) > 0 {
		faults = append(faults, fault{warning, "", "The budget is not confirmed by " + some(names, 5), "Until it is, the old budget is the bound."})
	}
	for _, n := range cluster.GetNodes() {
		faults = append(faults, nodeFaults(n, silent, now)...)
	}
	slices.SortStableFunc(faults, func(a, b fault) int { return cmp.Compare(b.Severity, a.Severity) })
	return faults
}

func nodeFaults(n *pb.NodeStatus, silent map[string]bool, now time.Time) (faults []fault) {
	add := func(s severity, what, remedy string) { faults = append(faults, fault{s, n.GetName(), what, remedy}) }
	switch problem := n.GetProblem(); {
	case !n.GetAlive():
		what, credit := "is silent", "It keeps its credit."
		if seen := n.GetLastSeenUnixSeconds(); seen != 0 {
			what += ", and was last seen " + max(now.Sub(time.Unix(seen, 0)), 0).Round(time.Second).String() + " ago"
		}
		if n.GetLapsed() {
			credit = "Its lease has lapsed, so the others have its credit."
		}
		add(critical, what, credit+" Start it, or retire it if it is gone for good. ("+problem+")")
		return faults
	case !n.GetAttached():
		add(critical, because("is not attached", problem), "Start its forwarder, or run ndncache doctor there.")
	case n.GetState() == stateRecovering:
		add(warning, because("is recovering", problem), "It stores nothing until the nodes that it waits for answer.")
	case n.GetState() == stateDraining:
		add(warning, because("is draining", problem), "ndncache drain --resume puts it back to work.")
	case problem != "":
		add(warning, because("has a problem", problem), "Run ndncache doctor there.")
	}

	var down []string
	for _, link := range n.GetLinks() {
		if !link.GetUp() && n.GetAttached() && !silent[link.GetNeighbour()] { // otherwise the cause is listed
			down = append(down, link.GetNeighbour())
		}
	}
	if len(down) > 0 {
		add(warning, "has no link to "+some(down, 5), "Check the network between them.")
	}
	if count := n.GetDiskErrors(); count > 0 {
		add(warning, "has had "+words.Count(int64(count), "disk error"), "Each cost an item. Check that the disk is not full or failing.")
	}
	if expiry := n.GetCertificateExpiryUnixSeconds(); expiry != 0 {
		const remedy = "Renew it with ndncache reissue."
		switch left := time.Unix(expiry, 0).Sub(now); {
		case left <= 0:
			add(critical, "has a certificate that has expired", remedy)
		case left < day:
			add(critical, "has a certificate that expires within a day", remedy)
		case left < certificateWarning:
			add(warning, "has a certificate that expires in "+words.Count(int(left/day), "day"), remedy)
		}
	}
	return faults
}
