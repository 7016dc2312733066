package shadow

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	// ownFaceMemory outlasts NFD's caching of datasets that list a closed face.
	ownFaceMemory = 5 * time.Second
)

var errFaceClosed = errors.New("a shadow face was closed, by the forwarder or by the watchdog")

// session lasts as long as one run of the forwarder.
type session struct {
	*Attachment
	ctx     context.Context
	end     context.CancelCauseFunc
	client  *mgmt.Client
	nfd     bool
	matcher matcher
	workers sync.WaitGroup

	routes  map[string]*route    // the shadow routes, by prefix
	closed  map[uint64]time.Time // our shadow faces that have closed, and when
	skipped map[string]bool      // the prefixes that the log has warned of

	// Written by the session's goroutine under the attachment's lock.
	hops                     map[uint64]*hop // by direct face
	routeCount, skippedCount int
}

func (a *Attachment) attach(parent context.Context) error {
	client, err := a.forwarder.Dial()
	if err != nil {
		return err
	}
	defer client.Close()
	faces, err := client.Faces()
	if err != nil {
		return err
	}
	s := &session{
		Attachment: a, client: client, nfd: mgmt.IsNFD(faces),
		matcher: matcher{a.config.Neighbours, a.config.Upstreams, map[string]resolution{}},
		routes:  map[string]*route{}, closed: map[uint64]time.Time{}, skipped: map[string]bool{}, hops: map[uint64]*hop{},
	}
	s.ctx, s.end = context.WithCancelCause(parent)
	defer s.detach(parent)
	if _, err := client.SetLocalFields(false); err != nil { // shows at once whether commands are allowed
		return err
	}
	if s.ownsStore() {
		if err := s.disableStore(); err != nil {
			return err
		}
	}
	a.mu.Lock()
	a.session, a.problem = s, nil
	a.mu.Unlock()
	a.log.Info("attached to the forwarder", "socket", a.forwarder.Socket, "nfd", s.nfd)
	return s.follow()
}

func (s *session) ownsStore() bool { return !s.nfd && !s.config.Forwarder.KeepStore }

// follow polls the forwarder, since ndnd sends no events.
func (s *session) follow() error {
	poll, renew := time.NewTicker(s.config.Forwarder.Poll), time.NewTicker(renewEvery)
	defer poll.Stop()
	defer renew.Stop()
	if !s.nfd {
		renew.Stop()
	}
	err := s.reconcile()
	for err == nil {
		select {
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		case <-poll.C:
			err = s.reconcile()
		case <-renew.C:
			err = s.renew()
		}
	}
	if unlessRefused(err) == nil {
		return errFaceClosed
	}
	return err
}

func (s *session) detach(parent context.Context) {
	if parent.Err() != nil { // a clean stop
		for prefix := range s.routes {
			if s.withdraw(prefix) != nil {
				break // the routes go with the faces anyway
			}
		}
		if s.ownsStore() {
			if err := s.restoreStore(); err != nil {
				s.log.Warn("could not restore the forwarder's own content store", "error", err)
			}
		}
	}
	s.end(nil)
	s.plane.SetRoutes(nil)
	for direct := range s.hops {
		s.closeHop(direct)
	}
	s.workers.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session = nil
}

// reconcile makes the shadow routes follow the forwarder's own.
func (s *session) reconcile() error {
	tables, err := s.client.Tables()
	if err != nil {
		return err
	}
	rib, fib, strategies, faces := tables.RIB, tables.FIB, tables.BestRoute, s.foreignFaces(tables.Faces)
	foreign := func(id uint64) bool { _, listed := faces[id]; return listed }
	members, ends := s.cluster.Members(), map[uint64]farEnd{}
	routes := map[string]datapath.Route{}
	for prefix, hops := range planRoutes(rib, s.config.Managed, foreign) {
		direct := hops[0].Face
		if _, known := ends[direct]; !known {
			ends[direct] = s.matcher.match(s.ctx, faces[direct], members)
		}
		routes[prefix] = datapath.Route{}
		if ends[direct].local || s.skip(prefix, len(prefix) > mgmt.MaxPrefix || !s.nfd && unexplained(fib[prefix], hops, foreign)) {
			continue
		}
		h, err := s.openHop(direct, ends[direct])
		if err == nil {
			routes[prefix] = datapath.Route{Upstream: h.upstream, Certain: s.config.Forwarder.Shortcut && bestRouteOnly(strategies, ndn.Name(prefix))}
			err = s.register(prefix, h, hops, rib[prefix], fib[prefix])
		}
		if err != nil {
			return err
		}
	}
	s.plane.SetRoutes(routes)
	for prefix := range s.routes {
		if routes[prefix].Upstream == nil {
			if err := s.withdraw(prefix); err != nil {
				return err
			}
		}
	}
	for direct, h := range s.hops { // one that only lost its routes is kept, for the Data on its way
		if end, routed := ends[direct]; !foreign(direct) || routed && end != h.farEnd {
			s.closeHop(direct)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.skipped, func(prefix string, _ bool) bool { _, planned := routes[prefix]; return !planned })
	s.routeCount, s.skippedCount = len(s.routes), len(s.skipped)
	return nil
}

func (s *session) foreignFaces(list []mgmt.Face) map[uint64]mgmt.Face {
	faces := make(map[uint64]mgmt.Face, len(list))
	for _, face := range list {
		faces[face.ID] = face
	}
	for _, h := range s.hops {
		delete(faces, h.face)
	}
	for id, when := range s.closed {
		if delete(faces, id); time.Since(when) > ownFaceMemory {
			delete(s.closed, id)
		}
	}
	return faces
}

// skip warns once of a prefix that cannot be shadowed safely.
func (s *session) skip(prefix string, unsafe bool) bool {
	if !unsafe {
		delete(s.skipped, prefix)
	} else if !s.skipped[prefix] {
		s.skipped[prefix] = true
		s.log.Warn("not caching a prefix that has a next hop in the FIB but no route in the RIB, or is over 200 bytes long", "prefix", ndn.Name(prefix).String())
	}
	return unsafe
}
