package operator

import (
	"fmt"

	pb "github.com/ndncache/ndncache/proto"
)

// Why says in a sentence why a node holds an item, or does not.
func Why(node *pb.NodeStatus, item *pb.ItemStatus) string {
	demand := fmt.Sprintf("%.3g requests/s × distance %.3g = %.3g, against a price of %.3g",
		item.GetRequestsPerSecond(), item.GetDistance(), item.GetValue(), item.GetPrice())
	wanted, held := item.GetWanted() >= 0.5, item.GetStoredBytes() > 0
	switch {
	case !item.GetManaged():
		return "the name is under none of its prefixes"
	case node.GetState() != "active":
		return "the node is " + node.GetState()
	case item.GetPinned():
		return "a plan pins it"
	case held && wanted:
		return "it is worth its room: " + demand
	case held && item.GetRanked():
		return "it fills spare room, as it has been used often"
	case held:
		return "it fills spare room, as it has been used lately"
	case item.GetRoute() == nil:
		return "its forwarder has no route for the name"
	case item.GetRoute().GetKind() == "local":
		return "it is produced here, so a copy would save nothing"
	case !item.GetTracked():
		return "no request for it has come this way lately"
	case wanted && item.GetSizeBytes() > node.GetCreditBytes():
		return "it is wanted, but is larger than the node's credit"
	case wanted:
		return "it is wanted, and will be stored when its Data next passes and there is room"
	case item.GetValue() <= item.GetPrice():
		return "it would save too little: " + demand
	}
	return "other copies on its way already save most of that, or the evidence is still thin: " + demand
}
