package shadow

import (
	"context"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// loopbackAsks is how many polls in a row the other nodes are asked about a new face.
	// They know of their end only after a poll of their own.
	loopbackAsks = 4
	// loopbackEvery is how often they are asked after that, as their agents may start late.
	loopbackEvery = 30 * time.Second
	askTimeout    = 2 * time.Second
	// maxLoopbackFaces is the most that a node tells of.
	maxLoopbackFaces = 256
)

// loopback tells which node has opened a TCP face from this same host. To the forwarder
// that accepts it, such a face looks like an application's, so the nodes are asked.
type loopback struct {
	asked   map[uint64]int // how often, by face
	askedAt time.Time

	mu     sync.Mutex
	owners map[string]string // nodes, by the URI of their end of a face
}

func onLoopback(face mgmt.Face) bool { return face.Local && strings.HasPrefix(face.URI, "tcp") }

func loopbackFaces(faces []mgmt.Face) (ends []string) {
	for _, face := range faces {
		if onLoopback(face) {
			ends = append(ends, face.LocalURI)
		}
	}
	slices.Sort(ends)
	ends = slices.Compact(ends)
	return ends[:min(len(ends), maxLoopbackFaces)]
}

func (l *loopback) owner(uri string) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.owners[uri]
}

func (l *loopback) learn(node string, ends []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.owners == nil {
		l.owners = map[string]string{}
	}
	maps.DeleteFunc(l.owners, func(_, owner string) bool { return owner == node })
	for _, end := range ends {
		l.owners[end] = node
	}
}

// due reports whether it is time to ask about any of the next hops.
func (l *loopback) due(nextHops map[uint64]match) (due bool) {
	asked := map[uint64]int{}
	for face, next := range nextHops {
		if next.Application && onLoopback(next.face) {
			asked[face] = l.asked[face] + 1
			due = due || asked[face] <= loopbackAsks || time.Since(l.askedAt) > loopbackEvery
		}
	}
	l.asked = asked
	if due {
		l.askedAt = time.Now()
	}
	return due
}

// askAboutLoopback asks the nodes on this host for their faces, in time for a later poll.
func (s *session) askAboutLoopback(nextHops map[uint64]match) {
	if !s.matcher.loopback.due(nextHops) {
		return
	}
	ownHost, _, _ := net.SplitHostPort(s.config.Advertise)
	for _, member := range s.cluster.Members() {
		host, _, _ := net.SplitHostPort(member.Address)
		if member.Name == s.config.Name || host != ownHost && !net.ParseIP(host).IsLoopback() {
			continue
		}
		s.workers.Go(func() {
			ctx, cancel := context.WithTimeout(s.ctx, askTimeout)
			defer cancel()
			if report, err := s.cluster.Report(ctx, member.Name, &pb.ReportRequest{}); err == nil {
				s.matcher.loopback.learn(member.Name, report.GetLoopbackFaces())
			}
		})
	}
}
