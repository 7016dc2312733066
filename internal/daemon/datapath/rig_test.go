package datapath

import (
	"bytes"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Two of the forwarder's faces: to the next hop, and to an application that has just come.
const directFace, localFace = 77, 78

var nonces atomic.Uint32

func name(uri string) ndn.Name {
	parsed, err := ndn.ParseName(uri)
	if err != nil {
		panic(err)
	}
	return parsed
}

func interest(uri string) []byte { return (&ndn.Interest{Name: name(uri)}).Encode(nonces.Add(1)) }

func data(uri string) []byte {
	return (&ndn.Data{Name: name(uri), Content: make([]byte, 100)}).Encode()
}

func socketPair(t testing.TB) (a, b *net.UnixConn) {
	t.Helper()
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err != nil {
		t.Fatal(err)
	}
	var ends [2]*net.UnixConn
	for i, fd := range fds {
		file := os.NewFile(uintptr(fd), "")
		conn, err := net.FileConn(file)
		_ = file.Close()
		if err != nil {
			t.Fatal(err)
		}
		ends[i] = conn.(*net.UnixConn)
		t.Cleanup(func() { _ = conn.Close() })
	}
	return ends[0], ends[1]
}

// end is the test's side of a face or a link.
type end struct {
	t      testing.TB
	conn   *net.UnixConn
	reader *ndn.Reader
}

func newEnd(t testing.TB) (*end, *net.UnixConn) {
	ours, theirs := socketPair(t)
	return &end{t, ours, ndn.NewReader(ours)}, theirs
}

func (e *end) write(wire []byte) {
	e.t.Helper()
	if _, err := e.conn.Write(wire); err != nil {
		e.t.Fatal(err)
	}
}

func (e *end) send(frame ndn.Frame) { e.t.Helper(); e.write(frame.Append(nil)) }

// next returns the next frame that carries a packet.
func (e *end) next() ndn.Frame {
	e.t.Helper()
	_ = e.conn.SetReadDeadline(time.Now().Add(20 * time.Second))
	for {
		wire, err := e.reader.Next()
		if err != nil {
			e.t.Fatal(err)
		}
		frame, err := ndn.ParseFrame(bytes.Clone(wire))
		if err != nil {
			e.t.Fatal(err)
		}
		if len(frame.Packet) > 0 {
			return frame
		}
	}
}

func (e *end) expect(packet []byte) ndn.Frame {
	e.t.Helper()
	frame := e.next()
	if !bytes.Equal(frame.Packet, packet) {
		e.t.Fatalf("got packet %x, want %x", frame.Packet, packet)
	}
	return frame
}

// rig is a plane whose forwarder the test plays. It manages /v.
type rig struct {
	*Plane
	t              testing.TB
	version        uint32 // of its links
	upstream       *Upstream
	inlet          *inlet // the plane's side of shadow
	shadow         *end   // the first inlet
	second, outlet *end
}

func newRig(t testing.TB, store *contentstore.Store, limits Config) *rig {
	limits.Tick, limits.ProbeWait = 100*time.Millisecond, time.Millisecond
	r := &rig{Plane: New(limits, store), t: t, version: probewire.SecondProtocol}
	r.SetManaged([]ndn.Name{name("/v")})
	return r
}

func roomyRig(t testing.TB, bytes int64) *rig {
	store := contentstore.New()
	store.SetLimits([]contentstore.Limit{{Total: bytes, Ranked: bytes}})
	return newRig(t, store, Config{MaxPending: 1000, MaxTracked: 1000})
}

// route attaches a forwarder that sends /v towards a neighbour named up.
func (r *rig) route(cost float64, nfd bool) *rig {
	r.attach(nfd)
	r.upstream = r.NewUpstream(directFace, FarEnd{Neighbour: "up", Cost: cost})
	r.SetTables(Tables{
		Routes: map[string]Route{string(name("/v")): {Hops: []*Upstream{r.upstream}, Shadowed: true, Passes: 2}},
		Faces:  map[uint64]FarEnd{directFace: r.upstream.FarEnd},
	})
	return r
}

// attach attaches a forwarder that has no routes.
func (r *rig) attach(nfd bool) *rig {
	var faces [3]Face
	for i, ours := range []**end{&r.shadow, &r.second, &r.outlet} {
		var conn *net.UnixConn
		*ours, conn = newEnd(r.t)
		faces[i] = Face{Conn: conn, Reader: ndn.NewReader(conn), ID: uint64(i + 1)}
	}
	a := r.Attach(Forwarder{
		NFD: nfd, NoCache: nfd, Shortcut: true, Inlets: faces[:2], Outlet: faces[2],
		HasLocalScope: func(face uint64) bool { return face == localFace },
	})
	r.inlet = &inlet{r.Plane, a, a.inlets[0]}
	return r
}

func stream(conn *net.UnixConn, version uint32) sock.Stream {
	s := sock.New(conn, 0).Plain()
	s.Version = version
	return s
}

func (r *rig) linkUp(conn *net.UnixConn) {
	go func() { _ = r.upstream.ServeLink(r.t.Context(), stream(conn, r.version)) }()
	eventually(r.t, func() bool { return r.upstream.Traffic().Up })
}

// link gives the rig a link upstream, whose far end the test plays.
func (r *rig) link() *end {
	far, conn := newEnd(r.t)
	r.linkUp(conn)
	return far
}

// serve accepts a link from downstream, and returns the face behind it.
func (r *rig) serve(neighbour string, link *net.UnixConn) *end {
	face, conn := newEnd(r.t)
	id := uint64(nonces.Add(1)) + 100
	go func() {
		_ = r.ServeDownstream(neighbour, stream(link, r.version), Face{Conn: conn, Reader: ndn.NewReader(conn), ID: id})
	}()
	return face
}

func (r *rig) downstream(neighbour string) (link, face *end) {
	link, conn := newEnd(r.t)
	return link, r.serve(neighbour, conn)
}

// told reads what a frame's field says.
func told(t testing.TB, frame ndn.Frame) (m probewire.Messages) {
	t.Helper()
	if err := m.Parse(frame.Probes); err != nil {
		t.Fatalf("%+v: %v", frame, err)
	}
	return m
}

func (r *rig) with(f func(*gradient.Table)) {
	r.Control(func(_ time.Duration, table *gradient.Table, _ *Controls) []int64 { f(table); return nil })
}

// key is that of the item which a name belongs to.
func (r *rig) key(uri string) uint64 {
	r.lock()
	defer r.unlock()
	return r.partOf(name(uri)).Key
}

func (r *rig) estimate(key uint64) (e gradient.Estimate) {
	r.with(func(table *gradient.Table) { e, _ = table.Estimate(key) })
	return e
}

func (r *rig) state() Snapshot { return r.Snapshot(time.Now()) }

func eventually(t testing.TB, condition func() bool) {
	t.Helper()
	for start := time.Now(); !condition(); time.Sleep(time.Millisecond) {
		if time.Since(start) > 20*time.Second {
			t.Fatal("the condition never came true")
		}
	}
}
