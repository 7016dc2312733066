package forwarder

import (
	"sync/atomic"

	"github.com/named-data/ndnd/fw/defn"
	"github.com/named-data/ndnd/fw/dispatch"
	"github.com/named-data/ndnd/fw/table"
)

// answerer gives the Data for an Interest that has come on a face, or nil. It must
// not wait, nor change the Interest or, later, the Data.
type answerer = func(interest []byte, incomingFace uint64) (data []byte)

// anyAnswerer spares a forwarder without an agent a second look at its FIB.
var anyAnswerer atomic.Bool

// AskEarly has an Interest whose best route is this face offered to answer before
// it takes a PIT entry. One that gets no Data comes through the face as usual.
func (c *localConn) AskEarly(answer answerer) {
	c.face.answerer.Store(&answer)
	anyAnswerer.Store(true)
}

// front stands between ndnd's own faces and a forwarding thread. It runs on the
// goroutine that reads the face.
type front struct {
	dispatch.FWThread
	answered atomic.Uint64
}

// anyData tells a face which counter to raise. It reads nothing else of a parsed packet.
var anyData = &defn.FwPacket{Data: &defn.FwData{}}

// QueueInterest answers at once if it can.
func (f *front) QueueInterest(packet *defn.Pkt) {
	hop := answererFor(packet)
	from := dispatch.GetFace(packet.IncomingFaceID)
	var data []byte
	if hop != nil && from != nil {
		data = (*hop.answerer.Load())(packet.Raw.Join(), packet.IncomingFaceID)
	}
	if data == nil {
		f.FWThread.QueueInterest(packet)
		return
	}
	f.answered.Add(1)
	packet.L3 = anyData // the Interest becomes its answer, as in ndnd's own store
	packet.Raw = append(packet.Raw[:0], data)
	from.SendPacket(dispatch.OutPkt{Pkt: packet, PitToken: packet.PitToken, InFace: hop.FaceID()})
}

// answererFor gives the best next hop of an Interest, if that has an answerer. It leaves
// to the thread any Interest that the FIB alone does not settle.
func answererFor(packet *defn.Pkt) *localFace {
	interest := packet.L3.Interest
	if !anyAnswerer.Load() || !interest.NonceV.IsSet() || interest.HopLimitV != nil || interest.ForwardingHintV != nil || packet.NextHopFaceID.IsSet() {
		return nil
	}
	var best *table.FibNextHopEntry
	for _, hop := range table.FibStrategyTable.FindNextHopsEnc(packet.Name) {
		if hop.Nexthop != packet.IncomingFaceID && (best == nil || hop.Cost < best.Cost) {
			best = hop
		}
	}
	if best == nil {
		return nil
	}
	if local, ok := dispatch.GetFace(best.Nexthop).(*localFace); ok && local.answerer.Load() != nil {
		return local
	}
	return nil
}

// Counters includes what the thread never saw.
func (f *front) Counters() defn.FWThreadCounters {
	counters, answered := f.FWThread.Counters(), f.answered.Load()
	counters.NInInterests += answered
	counters.NOutData += answered
	counters.NSatisfiedInterests += answered
	return counters
}
