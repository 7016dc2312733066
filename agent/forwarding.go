package agent

import (
	"strings"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/daemon/shadow"
	pb "github.com/ndncache/ndncache/proto"
)

func describeAttachment(report *pb.NodeStatus, state shadow.State) {
	report.Attached = state.Attached
	report.Routes = uint32(state.Routes)
	report.UnshadowedRoutes = uint32(state.Skipped)
	report.ForwarderStorePackets = state.StorePackets
	report.LoopbackFaces = state.LoopbackFaces
	for _, finding := range state.Findings {
		detail := strings.ToValidUTF8(finding.Detail, "?")
		report.Findings = append(report.Findings, &pb.Finding{Kind: string(finding.Kind), Detail: detail, Fault: finding.Fault})
	}
	for _, link := range state.Links {
		report.Links = append(report.Links, &pb.LinkStatus{
			Neighbour: link.Neighbour, Up: link.Up, Cost: link.Cost, DataPackets: link.Packets, DataBytes: link.Bytes,
		})
	}
}

func describeRelaying(report *pb.NodeStatus, counters datapath.Counters) {
	report.Declined = counters.Declined
	report.CongestionMarks = counters.Marked
	report.Steered = counters.Steered
	report.SteeredFallbacks = counters.Fallbacks
}
