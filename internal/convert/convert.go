// Package convert translates between the control core's values and their
// protocol buffers. It checks only shape; the core checks ranges.
package convert

import (
	"errors"

	"github.com/ndncache/ndncache/internal/consensus"
	"github.com/ndncache/ndncache/internal/node"
	pb "github.com/ndncache/ndncache/proto"
)

// TickToProto encodes a node's message.
func TickToProto(m node.Message) *pb.Tick {
	l := &m.Ledger
	tick := &pb.Tick{
		Boot: l.Boot, Challenge: l.Challenge, Echo: l.Echo, Accepted: l.Accepted, Sequence: l.Sequence,
		Granted: l.Granted, Received: l.Received, Surplus: l.Surplus, Degree: l.Degree,
		Phase: uint32(l.Phase), Draining: l.Draining, Digest: l.Digest,
		Means: make([]float32, len(m.Averages.Mean)), Flows: m.Averages.Sent[:],
		RuleValue: m.Rule.Value, RuleSent: m.Rule.Sent,
	}
	for q, mean := range m.Averages.Mean {
		tick.Means[q] = float32(mean)
	}
	if l.Records != nil {
		tick.Records = RecordsToProto(l.Records)
	}
	return tick
}

// TickFromProto decodes a node's message.
func TickFromProto(t *pb.Tick) (node.Message, error) {
	var m node.Message
	if t == nil || len(t.GetMeans()) < len(m.Averages.Mean) || len(t.GetFlows()) < len(m.Averages.Sent) || t.GetPhase() > uint32(consensus.Active) {
		return m, errors.New("the message is not a whole tick")
	}
	m.Ledger = consensus.Message{
		Boot: t.GetBoot(), Challenge: t.GetChallenge(), Echo: t.GetEcho(), Accepted: t.GetAccepted(), Sequence: t.GetSequence(),
		Granted: t.GetGranted(), Received: t.GetReceived(), Surplus: t.GetSurplus(), Degree: t.GetDegree(),
		Phase: consensus.Phase(t.GetPhase()), Draining: t.GetDraining(), Digest: t.GetDigest(),
	}
	if t.GetRecords() != nil {
		m.Ledger.Records = new(RecordsFromProto(t.GetRecords()))
	}
	for q := range m.Averages.Mean {
		m.Averages.Mean[q], m.Averages.Sent[q] = float64(t.GetMeans()[q]), t.GetFlows()[q]
	}
	m.Rule = node.Signal{Value: t.GetRuleValue(), Sent: t.GetRuleSent()}
	return m, nil
}

// RecordsToProto encodes the cluster's records.
func RecordsToProto(r *consensus.Records) *pb.Records {
	records := &pb.Records{BudgetVersion: r.Budget.Version, BudgetBytes: r.Budget.Bytes, Retired: retirementsToProto(r.Retired)}
	for _, m := range r.Members {
		records.Members = append(records.Members, &pb.Member{Name: m.Name, Partners: m.Partners, Account: AccountToProto(m.Account)})
	}
	return records
}

// RecordsFromProto decodes the cluster's records.
func RecordsFromProto(r *pb.Records) consensus.Records {
	records := consensus.Records{
		Budget:  consensus.Budget{Version: r.GetBudgetVersion(), Bytes: r.GetBudgetBytes()},
		Retired: retirementsFromProto(r.GetRetired()),
	}
	for _, m := range r.GetMembers() {
		records.Members = append(records.Members, consensus.Member{Name: m.GetName(), Partners: m.GetPartners(), Account: AccountFromProto(m.GetAccount())})
	}
	return records
}

// AccountToProto encodes an account.
func AccountToProto(a consensus.Account) *pb.Account {
	return &pb.Account{Serial: a.Serial, Retired: retirementsToProto(a.Retired), Base: a.Base}
}

// AccountFromProto decodes an account.
func AccountFromProto(a *pb.Account) consensus.Account {
	return consensus.Account{Serial: a.GetSerial(), Retired: retirementsFromProto(a.GetRetired()), Base: a.GetBase()}
}

func retirementsToProto(list []consensus.Retirement) (out []*pb.Retirement) {
	for _, r := range list {
		out = append(out, &pb.Retirement{Name: r.Name, Heir: r.Heir})
	}
	return out
}

func retirementsFromProto(list []*pb.Retirement) (out []consensus.Retirement) {
	for _, r := range list {
		out = append(out, consensus.Retirement{Name: r.GetName(), Heir: r.GetHeir()})
	}
	return out
}
