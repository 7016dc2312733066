package shadow

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/daemon/stockstore"
	"github.com/ndncache/ndncache/internal/daemon/watchdog"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

var errFaceClosed = errors.New("a shadow face was closed, by the forwarder or by the watchdog")

// session lasts as long as one run of the forwarder.
type session struct {
	*Attachment
	ctx     context.Context
	end     context.CancelCauseFunc
	client  *mgmt.Client
	nfd     bool
	matcher *matcher
	workers sync.WaitGroup
	path    *datapath.Attachment // nil until its faces are open
	inlets  []uint64

	routes  map[string]*route // the shadow routes, by prefix
	lease   time.Duration
	driftAt time.Time // when the forwarder's own store was last found on

	// Written by the session's goroutine under the attachment's lock.
	hops  map[uint64]*hop // by face
	state State           // but for its links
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
		Attachment: a, client: client, nfd: mgmt.IsNFD(faces), matcher: newMatcher(a.config),
		routes: map[string]*route{}, hops: map[uint64]*hop{},
	}
	s.ctx, s.end = context.WithCancelCause(parent)
	defer s.detach(parent)
	if err := s.openFaces(); err != nil { // which shows at once whether commands are allowed
		return err
	}
	s.guardTraces()
	if s.ownsStore() {
		if err := s.takeStore(); err != nil {
			return err
		}
	}
	if err := s.reconcile(); err != nil { // before any link brings Interests
		return err
	}
	a.mu.Lock()
	a.session, a.problem = s, nil
	a.mu.Unlock()
	a.log.Info("attached to the forwarder", "socket", a.forwarder.Socket, "nfd", s.nfd)
	return s.follow()
}

// openFaces opens the inlets and the outlet, and gives them to the data path.
func (s *session) openFaces() error {
	var faces []datapath.Face
	for range maxInlets + 1 {
		face, err := s.openFace(true)
		if err != nil {
			for _, opened := range faces {
				_ = opened.Conn.Close()
			}
			return err
		}
		faces = append(faces, face)
	}
	for _, face := range faces[:maxInlets] {
		s.inlets = append(s.inlets, face.ID)
		if socket, ok := face.Conn.(*net.UnixConn); ok {
			s.keeper.Guard(socket)
		}
	}
	s.path = s.plane.Attach(datapath.Forwarder{
		NFD: s.nfd, NoCache: s.nfd && !s.config.Forwarder.KeepStore, Shortcut: s.config.Forwarder.Shortcut,
		Inlets: faces[:maxInlets], Outlet: faces[maxInlets], HasLocalScope: s.hasLocalScope,
	})
	return nil
}

// guardTraces tells the watchdog what a crash would leave behind in ndnd. NFD cleans up by itself.
func (s *session) guardTraces() {
	var traces watchdog.Traces
	if !s.nfd {
		traces = watchdog.Traces{Socket: s.forwarder.Socket, Inlets: s.inlets}
	}
	if s.ownsStore() {
		traces.StoreFile = stockstore.File(s.config.StateDir)
	}
	s.keeper.GuardTraces(traces)
}

func (a *Attachment) openFace(localFields bool) (datapath.Face, error) {
	client, err := a.forwarder.Dial()
	if err != nil {
		return datapath.Face{}, err
	}
	id, err := client.SetLocalFields(localFields)
	if err != nil {
		client.Close()
		return datapath.Face{}, err
	}
	return datapath.Face{Conn: client.Conn, Reader: client.Reader, ID: id}, nil
}

// hasLocalScope asks the forwarder about a face, between polls. One that has gone has none.
func (a *Attachment) hasLocalScope(id uint64) bool {
	a.asking.Lock()
	defer a.asking.Unlock()
	client, err := a.forwarder.Dial()
	if err != nil {
		return false
	}
	defer client.Close()
	for range 2 { // NFD may give a client its first list from a cache
		faces, _ := client.Faces()
		if i := slices.IndexFunc(faces, func(face mgmt.Face) bool { return face.ID == id }); i >= 0 {
			return faces[i].Local
		}
	}
	return false
}

// follow polls the forwarder, since ndnd sends no events.
func (s *session) follow() (err error) {
	poll, renew := time.NewTicker(s.config.Forwarder.Poll), time.NewTicker(renewEvery)
	defer poll.Stop()
	defer renew.Stop()
	if !s.nfd {
		renew.Stop()
	}
	for err == nil {
		select {
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		case <-s.path.Done():
			return errFaceClosed
		case <-poll.C:
			err = s.reconcile()
		case <-renew.C:
			err = s.renew()
		}
	}
	if mgmt.UnlessGone(err) == nil {
		return errFaceClosed
	}
	return err
}

func (s *session) detach(parent context.Context) {
	if parent.Err() != nil {
		s.leave()
		s.keeper.GuardTraces(watchdog.Traces{})
	}
	if s.path != nil {
		s.path.Close()
	}
	s.end(nil)
	for face := range s.hops {
		s.closeHop(face)
	}
	s.workers.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session = nil
}

// leave ends a session cleanly. Whatever fails, the routes go with the faces.
func (s *session) leave() {
	if s.nfd {
		_, _ = s.readTables() // which confirms the last edits
	}
	for prefix := range s.routes {
		if s.withdraw(prefix) != nil {
			break
		}
	}
	if !s.ownsStore() {
		return
	}
	if err := s.restoreStore(); err != nil {
		s.log.Warn("could not restore the forwarder's own content store", "error", err)
	}
}
