package shadow

import (
	"context"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
)

const maxLinkRetry = time.Second

// hop is one of the forwarder's next hops for the managed names.
type hop struct {
	*datapath.Upstream
	unlink context.CancelFunc // nil unless a link is kept
}

// hopAt finds or makes the hop at a face.
func (s *session) hopAt(face uint64, end datapath.FarEnd) *hop {
	h := s.hops[face]
	if h != nil && h.FarEnd == end {
		return h
	}
	if h != nil {
		s.closeHop(face)
	}
	h = &hop{Upstream: s.plane.NewUpstream(face, end)}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hops[face] = h
	return h
}

// link keeps a link to the hop's agent, if it has one.
func (s *session) link(h *hop) {
	if h.Neighbour == "" || h.unlink != nil {
		return
	}
	ctx, unlink := context.WithCancel(s.ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	h.unlink = unlink
	s.workers.Go(func() { s.keepLinked(ctx, h) })
}

func (s *session) closeHop(face uint64) {
	h := s.hops[face]
	traffic := h.Traffic()
	traffic.Up = false
	s.mu.Lock()
	defer s.mu.Unlock()
	if h.unlink != nil {
		h.unlink()
		s.earlier[h.Neighbour] = sum(s.earlier[h.Neighbour], traffic)
	}
	delete(s.hops, face)
}

func (s *session) keepLinked(ctx context.Context, h *hop) {
	log := s.log.With("neighbour", h.Neighbour)
	for wait := retryEvery / 4; ; wait = min(2*wait, maxLinkRetry) {
		conn, err := s.cluster.DialLink(ctx, h.Neighbour)
		if err == nil {
			log.Info("link up")
			err = h.ServeLink(ctx, conn)
			if ctx.Err() == nil {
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
