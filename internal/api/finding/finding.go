// Package finding names the faults that an agent reports of itself. Each reaches the
// log, `status`, `doctor`, the dashboard and the metrics by the one list in its report.
package finding

import (
	"fmt"
	"slices"
	"strings"

	pb "github.com/ndncache/ndncache/proto"
)

// Kind is a finding's kind, and the name of its check in `doctor`.
type Kind string

// The kinds. docs/operating/monitoring.md describes them.
const (
	Budget        Kind = "budget"
	Certificate   Kind = "certificate"
	Clock         Kind = "clock"
	Configuration Kind = "configuration"
	Disk          Kind = "disk"
	Founders      Kind = "founders"
	GossipKey     Kind = "gossip_key"
	Lease         Kind = "lease"
	Prefixes      Kind = "prefixes"
	Refused       Kind = "refused"
	Signature     Kind = "signature"
	State         Kind = "state"
)

// Kinds lists them all.
var Kinds = []Kind{Budget, Certificate, Clock, Configuration, Disk, Founders, GossipKey, Lease, Prefixes, Refused, Signature, State}

// Fault makes a finding. Its sentence gives the cause and the cure.
func Fault(kind Kind, format string, args ...any) *pb.Finding {
	return &pb.Finding{Kind: string(kind), Detail: strings.ToValidUTF8(fmt.Sprintf(format, args...), "?"), Fault: true}
}

// Of gives the details of a node's faults of one kind.
func Of(n *pb.NodeStatus, kind Kind) (details []string) {
	for _, f := range n.GetFindings() {
		if f.GetFault() && Kind(f.GetKind()) == kind {
			details = append(details, f.GetDetail())
		}
	}
	return details
}

// Faulty reports whether a node has any fault, those of its forwarder included.
func Faulty(n *pb.NodeStatus) bool {
	return slices.ContainsFunc(n.GetFindings(), (*pb.Finding).GetFault)
}

// Unready says why a node should not be counted on to cache, or nothing.
func Unready(n *pb.NodeStatus) (reasons []string) {
	if n.GetState() != "active" {
		reasons = append(reasons, n.GetState())
	}
	if !n.GetAttached() {
		reasons = append(reasons, "not attached to a forwarder")
	}
	if n.GetLapsed() {
		reasons = append(reasons, "without a lease")
	}
	if len(Of(n, State)) > 0 {
		reasons = append(reasons, "unable to save its state")
	}
	return reasons
}
