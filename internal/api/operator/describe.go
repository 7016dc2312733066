package operator

import (
	"fmt"
	"strings"

	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// Describe puts an order in the words of the command that gives it.
func Describe(order consensus.Order) string {
	switch order.Kind {
	case consensus.KindBudget:
		return fmt.Sprintf("budget version %d", order.Version)
	case consensus.KindPrefix:
		prefix := ndn.Name(order.Subject)
		if !prefix.Valid() {
			break
		}
		if order.Value == consensus.On {
			return "prefix add " + prefix.String()
		}
		return "prefix remove " + prefix.String()
	case consensus.KindReclaim:
		records := consensus.Records{Orders: []consensus.Order{order}}
		if after := records.Term().After; after > 0 {
			return "reclaim after " + after.String()
		}
		return "reclaim off"
	case consensus.KindRetire:
		return "retire " + words.Printable(order.Subject)
	case consensus.KindRevoke:
		return words.Printable(fmt.Sprintf("revoke %s (%s)", order.Value, order.Subject))
	case consensus.KindSignatures:
		if order.Value == consensus.On {
			return "signatures required"
		}
		return "signatures optional"
	}
	return fmt.Sprintf("%q %q %q", order.Kind, order.Subject, order.Value)
}

// DescribeSubmission is a signed change as the audit log has it.
func DescribeSubmission(request *pb.SubmitRequest) string {
	var parts []string
	for _, order := range pbconv.OrdersFromProto(request.GetOrders()) {
		parts = append(parts, Describe(order))
	}
	if request.GetForce() {
		parts = append(parts, "forced")
	}
	if budget := request.GetBudget(); budget != nil {
		parts = append(parts, fmt.Sprintf("budget of %d bytes, version %d", budget.GetBudgetBytes(), budget.GetBudgetVersion()))
		for _, lease := range budget.GetLeases() {
			if prefix := ndn.Name(lease.GetPrefix()); lease.GetTenant() != "" && prefix.Valid() {
				parts = append(parts, fmt.Sprintf("tenant %q leases %d bytes under %s, reactive %v", lease.GetTenant(), lease.GetLeaseBytes(), prefix, lease.GetReactive()))
			}
		}
	}
	return strings.Join(parts, "; ")
}
