package pbconv

import (
	"github.com/ndncache/ndncache/internal/core/consensus"
	pb "github.com/ndncache/ndncache/proto"
)

// OrdersToProto encodes an operator's orders.
func OrdersToProto(orders []consensus.Order) (out []*pb.Order) {
	for _, o := range orders {
		out = append(out, &pb.Order{Kind: string(o.Kind), Subject: []byte(o.Subject), Version: o.Version, Value: o.Value, Seal: sealToProto(o.Seal)})
	}
	return out
}

// OrdersFromProto decodes an operator's orders.
func OrdersFromProto(orders []*pb.Order) (out []consensus.Order) {
	for _, o := range orders {
		out = append(out, consensus.Order{
			Kind: consensus.Kind(o.GetKind()), Subject: string(o.GetSubject()), Version: o.GetVersion(), Value: o.GetValue(), Seal: sealFromProto(o.GetSeal()),
		})
	}
	return out
}

func sealToProto(s consensus.Seal) *pb.Seal {
	if s == (consensus.Seal{}) {
		return nil
	}
	return &pb.Seal{UnixNanos: s.Signed, Proof: []byte(s.Proof)}
}

func sealFromProto(s *pb.Seal) consensus.Seal {
	return consensus.Seal{Signed: s.GetUnixNanos(), Proof: string(s.GetProof())}
}
