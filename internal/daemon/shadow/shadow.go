// Package shadow attaches the data path to an unmodified forwarder. It opens a few
// local faces, the inlets, and for each managed prefix registers routes on them that are
// slightly better than the forwarder's own. The forwarder's routes are never removed, so
// when the agent's faces close it forwards as it did before.
package shadow

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/daemon/membership"
	"github.com/ndncache/ndncache/internal/daemon/watchdog"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	pb "github.com/ndncache/ndncache/proto"
)

const retryEvery = 200 * time.Millisecond

// Cluster is how the attachment reaches other nodes.
type Cluster interface {
	Members() []membership.Member
	DialLink(ctx context.Context, neighbour string) (sock.Stream, error)
	Report(ctx context.Context, name string, request *pb.ReportRequest) (*pb.NodeStatus, error)
}

// Attachment keeps one data path attached to one forwarder.
type Attachment struct {
	config    *config.Agent
	forwarder *mgmt.Forwarder
	plane     *datapath.Plane
	cluster   Cluster
	keeper    *watchdog.Keeper
	asking    sync.Mutex // held while the forwarder is asked about a new face
	log       *slog.Logger

	mu      sync.Mutex
	session *session // nil while detached
	problem error
	earlier map[string]datapath.Traffic // by neighbour, on upstreams that have closed
}

// New returns an attachment that does nothing until it is run.
func New(c *config.Agent, forwarder *mgmt.Forwarder, plane *datapath.Plane, cluster Cluster, keeper *watchdog.Keeper, log *slog.Logger) *Attachment {
	return &Attachment{
		config: c, forwarder: forwarder, plane: plane, cluster: cluster, keeper: keeper, log: log,
		earlier: map[string]datapath.Traffic{},
	}
}

// Run attaches whenever the forwarder is up, until ctx ends. It then leaves the
// forwarder as it found it.
func (a *Attachment) Run(ctx context.Context) {
	for {
		err := a.attach(ctx)
		if ctx.Err() != nil {
			return
		}
		a.mu.Lock()
		if a.problem == nil || a.problem.Error() != err.Error() {
			a.log.Warn("waiting for the forwarder", "socket", a.forwarder.Socket, "error", err)
		}
		a.problem = err
		a.mu.Unlock()
		if !sleep(ctx, retryEvery) {
			return
		}
	}
}

// AcceptLink prepares for a link that a neighbour has opened. serve must be
// called, and returns when the link ends.
func (a *Attachment) AcceptLink(neighbour string) (serve func(sock.Stream) error, err error) {
	a.mu.Lock()
	s := a.session
	a.mu.Unlock()
	if s == nil {
		return nil, errors.New("its forwarder is not up")
	}
	face, err := s.openFace(false)
	if err != nil {
		return nil, err
	}
	return func(conn sock.Stream) error {
		defer context.AfterFunc(s.ctx, func() { _ = face.Conn.Close() })()
		return a.plane.ServeDownstream(neighbour, conn, face)
	}, nil
}

// Link is the state of the way to one neighbour.
type Link struct {
	datapath.Traffic
	Neighbour string
	Cost      float64
}

// State is how the attachment stands.
type State struct {
	Attached      bool
	Problem       error // why it is not
	Routes        int
	Skipped       int // routes that cannot be shadowed safely
	Findings      []Finding
	StorePackets  uint64   // in the forwarder's own store
	LoopbackFaces []string // this end of each of its TCP faces on loopback
	Links         []Link   // in order of name, for the neighbours that are next hops
}

// State reports how the attachment stands.
func (a *Attachment) State() State {
	a.mu.Lock()
	defer a.mu.Unlock()
	s := a.session
	if s == nil {
		return State{Problem: a.problem}
	}
	links := map[string]Link{}
	for _, h := range s.hops {
		if h.unlink == nil {
			continue
		}
		link, known := links[h.Neighbour]
		if !known {
			link = Link{a.earlier[h.Neighbour], h.Neighbour, h.Cost}
		}
		link.Traffic = sum(link.Traffic, h.Traffic())
		links[h.Neighbour] = link
	}
	state := s.state
	for _, name := range slices.Sorted(maps.Keys(links)) {
		state.Links = append(state.Links, links[name])
	}
	return state
}

func sum(a, b datapath.Traffic) datapath.Traffic {
	return datapath.Traffic{Up: a.Up || b.Up, Packets: a.Packets + b.Packets, Bytes: a.Bytes + b.Bytes}
}

// sleep reports whether ctx is still running afterwards.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
