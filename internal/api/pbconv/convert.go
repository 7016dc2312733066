// Package pbconv translates between the control core's values and their
// protocol buffers. It checks only shape; the core checks ranges.
package pbconv

import (
	"errors"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// TickToProto encodes a node's message, and shares no memory with it.
func TickToProto(m *control.Message) *pb.Tick {
	l := &m.Ledger
	tick := &pb.Tick{
		Boot: l.Boot, Challenge: l.Challenge, Echo: l.Echo, Accepted: l.Accepted, Sequence: l.Sequence,
		Degree: l.Degree, Phase: uint32(l.Phase), Draining: l.Draining, Digest: l.Digest.First,
		SecondDigest: l.Digest.Second, SenderLife: l.Lives.Sender, ReceiverLife: l.Lives.Receiver, Bulletin: bulletinToProto(l.Bulletin),
	}
	if l.Headroom.Bounded {
		tick.Headroom = new(l.Headroom.Parts)
	}
	for _, f := range l.Funds {
		tick.Funds = append(tick.Funds, &pb.Fund{Granted: f.Granted, Received: f.Received, Surplus: f.Surplus, CallHops: f.Call.Hops, CallParts: f.Call.Parts})
	}
	for _, offer := range m.Pools {
		pool := &pb.Pool{}
		tick.Pools = append(tick.Pools, pool)
		if offer.Open {
			pool.Flows, pool.RuleValue, pool.RuleSent = offer.Averages.Sent[:], offer.Rule.Value, offer.Rule.Sent
			pool.Means = make([]float32, len(offer.Averages.Mean))
			for q, mean := range offer.Averages.Mean {
				pool.Means[q] = float32(mean)
			}
		}
	}
	if l.Records != nil {
		tick.Records = RecordsToProto(l.Records)
	}
	return tick
}

var errNoTick = errors.New("the message is not a whole tick")

// TickFromProto decodes a node's message.
func TickFromProto(t *pb.Tick) (control.Message, error) {
	var m control.Message
	if t == nil || t.GetPhase() > uint32(consensus.Active) || max(len(t.GetFunds()), len(t.GetPools())) > consensus.MaxFunds {
		return m, errNoTick
	}
	m.Ledger = consensus.Message{
		Boot: t.GetBoot(), Challenge: t.GetChallenge(), Echo: t.GetEcho(), Accepted: t.GetAccepted(), Sequence: t.GetSequence(),
		Degree: t.GetDegree(), Phase: consensus.Phase(t.GetPhase()), Draining: t.GetDraining(),
		Digest: consensus.Digest{First: t.GetDigest(), Second: t.GetSecondDigest()},
		Lives:  consensus.Lives{Sender: t.GetSenderLife(), Receiver: t.GetReceiverLife()}, Bulletin: bulletinFromProto(t.GetBulletin()),
		Headroom: consensus.Headroom{Bounded: t.Headroom != nil, Parts: t.GetHeadroom()},
	}
	for _, f := range t.GetFunds() {
		call := consensus.Call{Hops: f.GetCallHops(), Parts: f.GetCallParts()}
		m.Ledger.Funds = append(m.Ledger.Funds, consensus.Position{Totals: TotalsFromProto(f), Surplus: f.GetSurplus(), Call: call})
	}
	if t.GetRecords() != nil {
		m.Ledger.Records = new(RecordsFromProto(t.GetRecords()))
	}
	m.Pools = make([]control.Offer, len(t.GetPools()))
	for i, pool := range t.GetPools() {
		offer := &m.Pools[i]
		offer.Open = len(pool.GetMeans()) > 0
		if !offer.Open {
			continue
		}
		if min(len(pool.GetMeans()), len(pool.GetFlows())) < len(offer.Averages.Mean) {
			return m, errNoTick
		}
		for q := range offer.Averages.Mean {
			offer.Averages.Mean[q], offer.Averages.Sent[q] = float64(pool.GetMeans()[q]), pool.GetFlows()[q]
		}
		offer.Rule = control.Signal{Value: pool.GetRuleValue(), Sent: pool.GetRuleSent()}
	}
	return m, nil
}

// TotalsFromProto decodes what has crossed a link in one fund.
func TotalsFromProto(f *pb.Fund) consensus.Totals {
	return consensus.Totals{Granted: f.GetGranted(), Received: f.GetReceived()}
}

// RecordsToProto encodes the cluster's records.
func RecordsToProto(r *consensus.Records) *pb.Records {
	records := &pb.Records{BudgetVersion: r.Budget.Version, BudgetBytes: r.Budget.Bytes, Retired: retirementsToProto(r.Retired)}
	records.BudgetSeal, records.Orders, records.Turns = sealToProto(r.Budget.Seal), OrdersToProto(r.Orders), turnsToProto(r.Turns)
	for _, t := range r.Budget.Tenants {
		records.Leases = append(records.Leases, &pb.Lease{Tenant: t.Name, Prefix: []byte(t.Prefix), LeaseBytes: t.Lease, Reactive: t.Reactive})
	}
	for _, m := range r.Members {
		records.Members = append(records.Members, &pb.Member{
			Name: m.Name, Partners: m.Partners, Account: AccountToProto(m.Account), TermVersion: m.Term.Version, TermNanos: int64(m.Term.After),
		})
	}
	return records
}

// RecordsFromProto decodes the cluster's records.
func RecordsFromProto(r *pb.Records) consensus.Records {
	records := consensus.Records{
		Budget:  consensus.Budget{Version: r.GetBudgetVersion(), Bytes: r.GetBudgetBytes(), Seal: sealFromProto(r.GetBudgetSeal())},
		Orders:  OrdersFromProto(r.GetOrders()),
		Turns:   turnsFromProto(r.GetTurns()),
		Retired: retirementsFromProto(r.GetRetired()),
	}
	for _, l := range r.GetLeases() {
		records.Budget.Tenants = append(records.Budget.Tenants,
			tenancy.Tenant{Name: l.GetTenant(), Prefix: string(l.GetPrefix()), Lease: l.GetLeaseBytes(), Reactive: l.GetReactive()})
	}
	for _, m := range r.GetMembers() {
		records.Members = append(records.Members, &consensus.Member{
			Name: m.GetName(), Partners: m.GetPartners(), Account: AccountFromProto(m.GetAccount()),
			Term: consensus.Term{Version: m.GetTermVersion(), After: time.Duration(m.GetTermNanos())},
		})
	}
	return records
}

// TenantFromProto reads a tenant's terms from its status.
func TenantFromProto(t *pb.TenantStatus) tenancy.Tenant {
	prefix, _ := ndn.ParseName(t.GetPrefix()) // an honest node wrote it
	return tenancy.Tenant{Name: t.GetName(), Prefix: string(prefix), Lease: t.GetLeaseBytes(), Reactive: t.GetReactive()}
}

// AccountToProto encodes an account.
func AccountToProto(a consensus.Account) *pb.Account {
	return &pb.Account{Serial: a.Serial, Retired: retirementsToProto(a.Retired), Base: a.Base, Turns: turnsToProto(a.Turns)}
}

// AccountFromProto decodes an account.
func AccountFromProto(a *pb.Account) consensus.Account {
	return consensus.Account{Serial: a.GetSerial(), Retired: retirementsFromProto(a.GetRetired()), Base: a.GetBase(), Turns: turnsFromProto(a.GetTurns())}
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
