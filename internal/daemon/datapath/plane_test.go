package datapath

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

func TestMissThenHitEchoesOnlyTheForwardersToken(t *testing.T) {
	r := roomyRig(t, 1000).route(1, true)
	link := r.link()
	asked := interest("/v/a")
	r.shadow.send(ndn.Frame{Packet: asked, Token: []byte("first."), IncomingFace: 5})
	if sent := link.expect(asked); sent.Token != nil || sent.HasLocalFields() || sent.Probes == nil {
		t.Fatalf("on the link: %+v", sent)
	}
	link.send(ndn.Frame{Packet: data("/v/a"), Token: []byte("a peer's token")})
	if got := r.shadow.expect(data("/v/a")); string(got.Token) != "first." || !got.NoCache {
		t.Fatalf("to the forwarder: %+v", got)
	}
	r.shadow.send(ndn.Frame{Packet: interest("/v/a"), Token: []byte("second")})
	if got := r.shadow.expect(data("/v/a")); string(got.Token) != "second" {
		t.Fatalf("the hit has token %q", got.Token)
	}
	if s := r.state(); s.Hits != 1 || s.Misses != 1 || s.Pending != 0 || s.StoredBytes != int64(len(data("/v/a"))) {
		t.Errorf("%+v", s)
	}
}

func TestDataNobodyAskedForIsNeverStoredOrPassedOn(t *testing.T) {
	r := roomyRig(t, 10_000).route(1, false)
	link := r.link()
	fromBelow, _ := r.downstream("down")
	r.shadow.send(ndn.Frame{Packet: interest("/v/a")})
	link.next()
	link.send(ndn.Frame{Packet: data("/v/b")})
	link.send(ndn.Frame{Packet: data("/v/a/longer")})
	fromBelow.send(ndn.Frame{Packet: data("/v/a")})
	eventually(t, func() bool { return r.state().Refused == 3 })
	if s := r.state(); s.StoredBytes != 0 {
		t.Fatalf("%d bytes are stored", s.StoredBytes)
	}
	link.send(ndn.Frame{Packet: data("/v/a")})
	r.shadow.expect(data("/v/a"))
}

func TestOnlyPlainManagedInterestsReachTheForwarder(t *testing.T) {
	r := newRig(t, contentstore.New(), Config{MaxPending: 10, MaxTracked: 10}).attach(false)
	r.SetManaged([]ndn.Name{name("/v"), name("/localhost")}) // even if a prefix were to cover it
	link, face := r.downstream("down")
	whole := interest("/v/a")
	for _, frame := range []ndn.Frame{
		{Packet: interest("/localhost/nfd/rib/register")},
		{Packet: interest("/localhop/nfd/rib/register")},
		{Packet: interest("/unmanaged")},
		{Packet: whole, NextHopFace: 1},
		{Packet: whole, Nack: true},
		{Packet: whole[:len(whole)-1], Token: []byte{1}},
		{Probes: probewire.AppendProbe(nil, &gradient.Probe{Interests: 1, Sum: float32(math.NaN())}, false)},
		{Probes: probewire.AppendReply(nil, gradient.Reply{Value: -1}, true)},
		{Packet: (&ndn.Data{Name: name("/v/big"), Content: make([]byte, 9000)}).Encode()},
		{Probes: make([]byte, 2*ndn.MaxFrame)},
	} {
		link.send(frame)
	}
	link.send(ndn.Frame{Packet: whole, Token: []byte("bad"), Probes: []byte{9}})
	if got := face.expect(whole); got.Token != nil || got.Probes != nil {
		t.Errorf("the link's headers reached the forwarder: %+v", got)
	}
	if s := r.state(); s.Refused != 5 || s.Malformed != 6 {
		t.Errorf("%d refused, %d malformed", s.Refused, s.Malformed)
	}
}

func TestNacksReachNFDButNotNdnd(t *testing.T) {
	for _, nfd := range []bool{true, false} {
		r := roomyRig(t, 0).route(1, nfd)
		link, asked := r.link(), interest("/v/a")
		r.shadow.send(ndn.Frame{Packet: asked})
		r.shadow.send(ndn.Frame{Packet: interest("/v/b")})
		link.next()
		link.next()
		link.send(ndn.Frame{Packet: asked, Nack: true, NackReason: 150})
		link.send(ndn.Frame{Packet: data("/v/b")})
		if got := r.shadow.next(); got.Nack != nfd || nfd && (got.NackReason != 150 || !bytes.Equal(got.Packet, asked)) {
			t.Errorf("NFD %v: got %+v", nfd, got)
		}
	}
}

func TestAtThePendingLimitTrafficStillFlows(t *testing.T) {
	r := newRig(t, contentstore.New(), Config{MaxPending: 1, MaxTracked: 10}).route(1, false)
	link := r.link()
	r.shadow.send(ndn.Frame{Packet: (&ndn.Interest{Name: name("/v/a"), Lifetime: 300 * time.Millisecond}).Encode(1)})
	r.shadow.send(ndn.Frame{Packet: interest("/v/b")})
	link.next()
	if r.outlet.next().NextHopFace != directFace || r.state().Shed != 1 {
		t.Errorf("the second Interest was not sent direct: %+v", r.state())
	}
	eventually(t, func() bool { return r.state().Pending == 0 })
}

func TestHitsFromDisk(t *testing.T) {
	dir := t.TempDir()
	for run := range 2 {
		store, err := contentstore.Open(dir, 0)
		if err != nil {
			t.Fatal(err)
		}
		store.SetLimits([]contentstore.Limit{{Total: 1000, Ranked: 0}})
		r := newRig(t, store, Config{MaxPending: 10, MaxTracked: 10}).route(1, false)
		link := r.link()
		r.shadow.send(ndn.Frame{Packet: interest("/v/a"), Token: []byte("token.")})
		if run == 0 {
			link.next()
			link.send(ndn.Frame{Packet: data("/v/a")})
		}
		if got := r.shadow.expect(data("/v/a")); string(got.Token) != "token." || r.state().Hits != uint64(run) {
			t.Errorf("run %d: %+v, %+v", run, got, r.state())
		}
		r.Close()
	}
}

// A line a - b - c - origin, joined by sockets. Requests enter at a and b, and a
// holds the item, so b and c learn of a's demand only from probes that outlive hits.
func TestGradientsMatchTheFormula(t *testing.T) {
	const uri = "/v/item"
	costs, requests := []float64{2, 3, 5}, []int{40, 7, 0}
	line := []*rig{roomyRig(t, 1000).route(costs[0], false), roomyRig(t, 0).route(costs[1], false), roomyRig(t, 0).route(costs[2], false), roomyRig(t, 0).attach(false)}
	var producer *end
	for i, r := range line[:3] {
		down, up := socketPair(t)
		producer = line[i+1].serve("down", up)
		r.linkUp(down)
	}
	size, key := float64(len(data(uri))), line[0].key(uri)
	play := func() (gradients []float64) {
		y := []float64{line[0].estimate(key).Y, line[1].estimate(key).Y, line[2].estimate(key).Y}
		gradients = make([]float64, 3)
		for entry, r := range line[:3] {
			for range requests[entry] {
				cached := r.state().StoredItems > 0
				r.shadow.send(ndn.Frame{Packet: interest(uri)})
				if !cached {
					producer.next()
					producer.send(ndn.Frame{Packet: data(uri)})
				}
				r.shadow.expect(data(uri))
			}
			r.with((*gradient.Table).Release)
			for k, sum := entry, 0.0; k < 3; k++ {
				sum += y[k]
				for v := entry; v <= k; v++ {
					gradients[v] += float64(requests[entry]) * size * costs[k] * min(max((1+gradient.Alpha/2-sum)/gradient.Alpha, 0), 1)
				}
			}
		}
		return gradients
	}
	sloped := false
	for round := range 6 {
		want := play()
		sloped = sloped || want[0] > 0 && want[0] < 0.99*40*size*10
		for v, r := range line[:3] {
			eventually(t, func() bool { return math.Abs(r.estimate(key).Gradient-want[v]) <= 1e-4*want[v] })
		}
		for _, r := range line[:3] {
			r.with(func(table *gradient.Table) {
				table.Round([]gradient.Step{{Price: 1, Blend: 1, Gamma: 0.12 / (size * 400), Capacity: math.Inf(1)}}, math.Inf(1), &r.controls)
			})
		}
		t.Logf("round %d: gradients %.0f", round, want)
	}
	if !sloped {
		t.Error("no round had a sum of y within the smoothed part")
	}
}

var floodNames = flag.Int("flood", 200_000, "one-time names in TestOneTimeNames")

// Every name is asked for, answered and offered to the store, through sockets.
func TestOneTimeNamesLeaveMemoryBoundedAndPopularItemsInPlace(t *testing.T) {
	const popular, batch = 100, 400
	size := int64(len(data("/v/once/000000000")))
	store := contentstore.New()
	store.SetLimits([]contentstore.Limit{{Total: 2 * popular * size, Ranked: 18 * popular * size / 10}})
	r := newRig(t, store, Config{MaxPending: 1 << 16, MaxTracked: min(*floodNames/10, 1<<20)}).route(1, false)
	origin := roomyRig(t, 0).attach(false)
	down, up := socketPair(t)
	producer := origin.serve("down", up)
	r.linkUp(down)
	go func() {
		for out := sock.New(producer.conn, 0); ; {
			wire, err := producer.reader.Next()
			if err != nil {
				return
			}
			out.Cork()
			for ; wire != nil; wire = producer.reader.Buffered() {
				asked, _ := ndn.ParseInterest(wire)
				_, _ = out.Write((&ndn.Data{Name: asked.Name, Content: make([]byte, 100)}).Encode())
			}
			out.Uncork()
		}
	}()
	ask := func(format string, from, count int) {
		var wire []byte
		for i := range count {
			wire = append(wire, interest(fmt.Sprintf(format, from+i))...)
		}
		r.shadow.write(wire)
		for range count {
			r.shadow.next()
		}
	}
	var halfway float64
	for sent := 0; sent < *floodNames; sent += batch {
		if sent%(10*batch) == 0 { // between two requests, twenty times the store's size goes by
			ask("/v/many/%09d", 0, popular)
			r.with(func(table *gradient.Table) { // no rent, so that only the limit bounds the table
				table.Release()
				table.Round([]gradient.Step{{Blend: 0.05, Evidence: 10, Capacity: math.Inf(1)}}, math.Inf(1), &r.controls)
			})
		}
		ask("/v/once/%09d", sent, batch)
		if halfway == 0 && sent >= *floodNames/2 {
			halfway = heap()
		}
	}
	before, end := r.state(), heap()
	ask("/v/many/%09d", 0, popular)
	hits := r.state().Hits - before.Hits
	t.Logf("%d names: heap %.1f MB halfway, %.1f MB at the end; %d tracked; %d of %d popular items held", *floodNames, halfway/1e6, end/1e6, before.TrackedItems, hits, popular)
	if hits != popular || before.TrackedItems > r.config.MaxTracked || end > halfway+halfway/4 {
		t.Error("want every popular item held, and a heap that has stopped growing")
	}
}

// FuzzLinks sends arbitrary bytes on both kinds of link. Only well-formed
// Interests under /v may come out towards the forwarder, and nothing is stored.
func FuzzLinks(f *testing.F) {
	probe := &gradient.Probe{Item: gradient.Item{Name: name("/v/b/seg=40")}, Interests: 2, Sum: 0.3}
	f.Add((&ndn.Frame{Packet: interest("/v/a"), Probes: probewire.AppendProbe(nil, probe, true)}).Append(nil))
	f.Add((&ndn.Frame{Packet: data("/v/a"), Probes: probewire.AppendReply(nil, gradient.Reply{ID: 1, Value: 1}, true)}).Append(interest("/localhost/x")))
	r := roomyRig(f, 1<<20).route(1, false)
	idle := func() sock.Stream { conn, _ := socketPair(f); return sock.New(conn, 0).Plain() }
	r.lock()
	r.upstream.link = r.openLink(idle(), opened)
	d := &downstream{Plane: r.Plane, neighbour: "up", link: r.openLink(idle(), accepted), entrance: newPort(idle())}
	r.unlock()
	f.Fuzz(func(t *testing.T, stream []byte) {
		frame, err := ndn.ParseFrame(stream)
		if err != nil {
			return
		}
		r.lock()
		defer r.unlock()
		d.fromLink(&frame)
		r.upstream.fromLink(&frame)
		if out := d.entrance.queued; out.Len() > 0 {
			passed, _ := ndn.ParseFrame(out.Bytes)
			if asked, err := ndn.ParseInterest(passed.Packet); err != nil || !asked.Name.HasPrefix(name("/v")) || passed.Token != nil || passed.HasLocalFields() {
				t.Fatalf("%x reached the forwarder", out.Bytes)
			}
		}
		if r.store.Bytes() > 0 || r.forwarder.inlets[0].queued.Len()+r.forwarder.outlet.queued.Len() > 0 {
			t.Fatal("Data that nobody asked for was taken")
		}
		r.pending.settleAll(func(*request) bool { return true })
		d.entrance.queued, d.link.queued = nil, nil
	})
}
