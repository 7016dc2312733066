package pins

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/daemon/statefile"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/test/testkit"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	segments     = 10   // in each object under /v/film
	segmentBytes = 1000 // of content
	roomy        = 1 << 20
	unpaced      = 1e12 // bytes a second
)

func name(uri string) ndn.Name {
	parsed, err := ndn.ParseName(uri)
	if err != nil {
		panic(err)
	}
	return parsed
}

func segment(object ndn.Name, n uint64) []byte {
	last := ndn.Name(nil).AppendSegment(segments - 1)
	return (&ndn.Data{Name: ndn.Typed.Name(object, n), Content: make([]byte, segmentBytes), FinalBlock: last}).Encode()
}

// bytesOf is the size on the wire of some of an object's segments.
func bytesOf(uri string, count int) int64 { return int64(count * len(segment(name(uri), 0))) }

// rig is a keeper with a real plane and state folder. The test plays the forwarder, which
// has a route for /v, and the producer.
type rig struct {
	*Keeper
	t     *testing.T
	file  *statefile.File
	asked atomic.Int64 // Interests that have reached the producer
	// holder takes each link that the keeper dials.
	holder chan sock.Stream
}

func newRig(t *testing.T, credit int64) *rig {
	const tracked, upstreamFace = 1000, 77
	plane := datapath.New(datapath.Config{MaxPending: tracked, MaxTracked: tracked, Tick: time.Second, ProbeWait: time.Millisecond}, contentstore.New())
	t.Cleanup(plane.Close)
	file, err := statefile.Open(t.TempDir(), statefile.Owner{})
	testkit.Check(t, err)
	t.Cleanup(func() { _ = file.Close() })

	r := &rig{t: t, file: file, holder: make(chan sock.Stream, 1)}
	r.Keeper, err = New(Node{Plane: plane, Save: file.SavePlans, DialHolder: r.dialHolder, Log: slog.New(slog.DiscardHandler)}, nil)
	testkit.Check(t, err)
	r.grant(credit)

	outlet, far := testkit.SocketPair(t)
	go r.produce(far)
	plane.SetManaged([]ndn.Name{name("/v")})
	t.Cleanup(plane.Attach(datapath.Forwarder{Outlet: datapath.Face{Conn: outlet, Reader: ndn.NewReader(outlet), ID: 1}}).Close)
	upstream := plane.NewUpstream(upstreamFace, datapath.FarEnd{Cost: 1})
	plane.SetTables(datapath.Tables{Routes: map[string]datapath.Route{string(name("/v")): {Hops: []*datapath.Upstream{upstream}}}})
	testkit.Background(t, r.Run)
	return r
}

// produce answers with segments under /v/film, and with a producer's Nack elsewhere.
func (r *rig) produce(conn net.Conn) {
	reader := ndn.NewReader(conn)
	for {
		wire, err := reader.Next()
		if err != nil {
			return
		}
		frame, _ := ndn.ParseFrame(wire)
		interest, err := ndn.ParseInterest(frame.Packet)
		if err != nil {
			continue
		}
		r.asked.Add(1)
		packet := (&ndn.Data{Name: interest.Name, Nack: true}).Encode()
		if interest.Name.HasPrefix(name("/v/film")) {
			object, n, _ := interest.Name.Segment()
			packet = segment(object, n)
		}
		_, _ = conn.Write((&ndn.Frame{Packet: packet, Token: frame.Token}).Append(nil)) // the next read finds a closed face
	}
}

func (r *rig) dialHolder(context.Context, string) (sock.Stream, error) {
	select {
	case link := <-r.holder:
		return link, nil
	default:
		return sock.Stream{}, errors.New("it is down")
	}
}

// grant sets the store's limit, as the ledger would.
func (r *rig) grant(credit int64) {
	r.Plane.Control(func(_ time.Duration, _ *gradient.Table, store *datapath.Controls) []int64 {
		store.SetLimits([]contentstore.Limit{{Total: credit, Ranked: credit}})
		return nil
	})
}

func plan(name string, pins ...*pb.Pin) *pb.NodePlan {
	return &pb.NodePlan{Name: name, FetchRate: unpaced, Pins: pins}
}

func (r *rig) put(p *pb.NodePlan) {
	r.t.Helper()
	testkit.Check(r.t, r.Put(p))
}

// await returns the status of a plan's first version, once it meets a condition.
func (r *rig) await(plan, what string, condition func(*pb.PlanStatus) bool) (status *pb.PlanStatus) {
	r.t.Helper()
	testkit.Until(r.t, "plan "+plan+" "+what, func() bool {
		status = r.List(plan, false)[0]
		return condition(status)
	})
	return status
}

func (r *rig) done(plan string) *pb.PlanStatus {
	r.t.Helper()
	return r.await(plan, "is done", func(s *pb.PlanStatus) bool { return s.GetState() == planfile.Done })
}

func (r *rig) pinnedBytes() int64 { return r.Plane.Usage(0).Pinned }
