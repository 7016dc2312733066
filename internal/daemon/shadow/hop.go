package shadow

import (
	"context"
	"net"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
)

const maxLinkRetry = time.Second

// hop is a next hop that is shadowed.
type hop struct {
	farEnd
	face     uint64 // the shadow face
	upstream *datapath.Upstream
	stop     context.CancelFunc
}

func (s *session) openFace(localFields bool) (datapath.Face, error) {
	client, err := s.forwarder.Dial()
	if err != nil {
		return datapath.Face{}, err
	}
	id, err := client.SetLocalFields(localFields)
	if err != nil {
		client.Close()
		return datapath.Face{}, err
	}
	if socket, ok := client.Conn.(*net.UnixConn); ok && localFields {
		s.guard(socket)
	}
	return datapath.Face{
		Conn: client.Conn, Reader: client.Reader, ID: id, NFD: s.nfd, NoCache: s.nfd && !s.config.Forwarder.KeepStore,
	}, nil
}

func (s *session) openHop(direct uint64, end farEnd) (*hop, error) {
	if h := s.hops[direct]; h != nil {
		if h.farEnd == end {
			return h, nil
		}
		s.closeHop(direct)
	}
	face, err := s.openFace(true)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(s.ctx)
	h := &hop{farEnd: end, face: face.ID, stop: stop}
	h.upstream = s.plane.AddUpstream(face, datapath.NextHop{Face: direct, Neighbour: end.neighbour, Cost: end.cost})
	s.mu.Lock()
	s.hops[direct] = h
	s.mu.Unlock()
	s.workers.Go(func() {
		select {
		case <-ctx.Done():
		case <-h.upstream.Done():
			if ctx.Err() == nil {
				s.end(errFaceClosed)
			}
		}
	})
	if end.neighbour != "" {
		s.workers.Go(func() { s.keepLinked(ctx, h) })
	}
	return h, nil
}

func (s *session) closeHop(direct uint64) {
	h := s.hops[direct]
	h.stop()
	h.upstream.Close()
	s.closed[h.face] = time.Now()
	traffic := h.upstream.Traffic()
	traffic.Up = false
	s.mu.Lock()
	defer s.mu.Unlock()
	s.earlier[h.neighbour] = sum(s.earlier[h.neighbour], traffic)
	delete(s.hops, direct)
}

func (s *session) keepLinked(ctx context.Context, h *hop) {
	log := s.log.With("neighbour", h.neighbour)
	for wait := retryEvery / 4; ; wait = min(2*wait, maxLinkRetry) {
		conn, err := s.cluster.DialLink(ctx, h.neighbour)
		if err == nil {
			log.Info("link up")
			if err = h.upstream.ServeLink(conn); ctx.Err() == nil {
				log.Warn("link down; using the forwarder's direct face", "error", err)
			}
			wait = retryEvery / 4
		} else {
			log.Debug("no link", "error", err)
		}
		if !sleep(ctx, wait) {
			return
		}
	}
}
