package operator

import (
	"fmt"

	pb "github.com/ndncache/ndncache/proto"
)

// mostly is the share of an item's requests from which one source explains why it is held.
const mostly = 0.5

// Why says in a sentence why a node holds an item, or does not.
func Why(node *pb.NodeStatus, item *pb.ItemStatus) string {
	switch {
	case !item.GetManaged():
		return "the name is under none of its prefixes"
	case node.GetState() != "active":
		return "the node is " + node.GetState()
	case item.GetPinned():
		return "a plan pins it"
	case item.GetStoredBytes() > 0:
		return whyHeld(item)
	}
	return whyNotHeld(node, item)
}

func whyHeld(item *pb.ItemStatus) string {
	switch {
	case item.GetStale():
		return "it fills spare room, but is stale, and its consumers want it fresh"
	case item.GetSuperseded():
		return "it fills spare room, but a later version has passed"
	case item.GetSidewaysShare() >= mostly:
		return fmt.Sprintf("it is held for neighbours, who send %.0f%% of its requests and save %.3g a byte: %s",
			100*item.GetSidewaysShare(), item.GetSidewaysSaving(), forecast(item))
	case wanted(item):
		return "it is worth its room: " + demand(item)
	case item.GetTracked() && item.GetBid() >= item.GetPrice():
		return "it is worth its room for now: " + forecast(item)
	case item.GetTracked():
		return "it fills spare room: " + forecast(item)
	}
	return "it fills spare room, though no request for it has come this way lately"
}

func whyNotHeld(node *pb.NodeStatus, item *pb.ItemStatus) string {
	switch {
	case item.GetRoute() == nil:
		return "its forwarder has no route for the name"
	case item.GetRoute().GetKind() == "local":
		return "it is produced here, so a copy would save nothing"
	case item.GetBeside() != "":
		return "it gets it from its neighbour " + item.GetBeside() + ", which is nearer than any copy upstream"
	case !item.GetTracked():
		return "no request for it has come this way lately"
	case item.GetStale():
		return "it would be stale by now, and its consumers want it fresh"
	case item.GetSuperseded():
		return "a later version has passed"
	case wanted(item) && item.GetSizeBytes() > node.GetCreditBytes():
		return "it is wanted, but is larger than the node's credit"
	case wanted(item) || item.GetBid() > item.GetPrice():
		return "it is wanted, and will be stored when its Data next passes and there is room"
	case item.GetValue() <= item.GetPrice():
		return "it would save too little: " + demand(item)
	}
	return "other copies on its way already save most of that, or its demand is thin or over: " + demand(item) + "; " + forecast(item)
}

// wanted reports whether the game has placed the item at the node. An agent that
// tells of no nearest copy is of a release whose claims never lapse.
func wanted(item *pb.ItemStatus) bool {
	return item.GetWanted() >= 0.5 && (item.GetClaimed() || item.GetNearest() == 0)
}

func demand(item *pb.ItemStatus) string {
	return fmt.Sprintf("%.3g requests/s × distance %.3g = %.3g, against a price of %.3g",
		item.GetRequestsPerSecond(), item.GetDistance(), item.GetValue(), item.GetPrice())
}

func forecast(item *pb.ItemStatus) string {
	return fmt.Sprintf("items like it go on to save %.3g here, against a price of %.3g", item.GetBid(), item.GetPrice())
}
