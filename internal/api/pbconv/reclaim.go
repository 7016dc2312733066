package pbconv

import (
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	pb "github.com/ndncache/ndncache/proto"
)

func turnsToProto(turns []consensus.Turn) (out []*pb.Turn) {
	for _, t := range turns {
		out = append(out, &pb.Turn{Name: t.Name, Number: t.Number})
	}
	return out
}

func turnsFromProto(turns []*pb.Turn) (out []consensus.Turn) {
	for _, t := range turns {
		out = append(out, consensus.Turn{Name: t.GetName(), Number: t.GetNumber()})
	}
	return out
}

func bulletinToProto(b *consensus.Bulletin) *pb.Bulletin {
	if b == nil {
		return nil
	}
	out := &pb.Bulletin{Clock: int64(b.Clock), Yours: int64(b.Yours), Urgent: b.Urgent}
	for _, a := range b.Ages {
		out.Ages = append(out.Ages, &pb.Age{Name: a.Name, Nanos: int64(a.Age)})
	}
	return out
}

func bulletinFromProto(b *pb.Bulletin) *consensus.Bulletin {
	if b == nil {
		return nil
	}
	out := &consensus.Bulletin{Clock: time.Duration(b.GetClock()), Yours: time.Duration(b.GetYours()), Urgent: b.GetUrgent()}
	for _, a := range b.GetAges() {
		out.Ages = append(out.Ages, consensus.Age{Name: a.GetName(), Age: time.Duration(a.GetNanos())})
	}
	return out
}
