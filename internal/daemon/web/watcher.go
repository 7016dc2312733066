package web

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/api/operator"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	askTimeout = 10 * time.Second

	// A snapshot is used for the longer of these, as each node's report may be 30 kB.
	leastLife   = 2 * time.Second
	lifePerNode = 20 * time.Millisecond

	rateWindow = 10 * time.Second // rates cover at least this long, once they can
	oldestBase = time.Minute      // an older reading says nothing of the present
)

// snapshot is the cluster at one moment. It does not change.
type snapshot struct {
	at      time.Time
	own     *pb.NodeStatus
	cluster *pb.ClusterStatus // nil with err
	err     error
	rates   rates

	json func() []byte
	page func() ([]byte, error)
}

// watcher shares one snapshot among all who look.
type watcher struct {
	ctx    context.Context // the server's, so that one viewer's leaving fails no other
	source Source
	now    func() time.Time

	mu       sync.Mutex // held while asking
	latest   *snapshot
	expires  time.Time
	readings []reading // oldest first
}

func (w *watcher) look() *snapshot {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.latest != nil && w.now().Before(w.expires) {
		return w.latest
	}
	ctx, cancel := context.WithTimeout(w.ctx, askTimeout)
	defer cancel()
	s := &snapshot{at: w.now(), own: w.source.Own()}
	s.cluster, s.err = w.source.Cluster(ctx)
	if s.err == nil {
		s.rates = w.measure(read(s.at, s.cluster))
	}
	s.json = sync.OnceValue(func() []byte { return append(operator.JSON(s.cluster), '\n') })
	s.page = sync.OnceValues(s.render)

	life := max(leastLife, lifePerNode*time.Duration(len(s.cluster.GetNodes())))
	w.latest, w.expires = s, w.now().Add(life)
	time.AfterFunc(life, func() { w.release(s) })
	return s
}

// release lets go of a snapshot that may be large, and the last for days.
func (w *watcher) release(s *snapshot) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.latest == s {
		w.latest = nil
	}
}

// counter names a count that a node keeps.
type counter struct {
	kind            counterKind
	node, neighbour string
}

type counterKind int

const (
	hits counterKind = iota
	misses
	linkBytes // that node received from neighbour
)

type reading struct {
	at     time.Time
	counts map[counter]uint64
}

func read(at time.Time, cluster *pb.ClusterStatus) reading {
	r := reading{at, map[counter]uint64{}}
	for _, n := range cluster.GetNodes() {
		if n.GetAlive() {
			r.counts[counter{hits, n.GetName(), ""}], r.counts[counter{misses, n.GetName(), ""}] = n.GetHits(), n.GetMisses()
		}
		for _, link := range n.GetLinks() {
			r.counts[counter{linkBytes, n.GetName(), link.GetNeighbour()}] = link.GetDataBytes()
		}
	}
	return r
}

// rates are counts a second.
type rates map[counter]float64

// of is NaN for a counter that has been read only once since it began.
func (r rates) of(c counter) float64 {
	if rate, known := r[c]; known {
		return rate
	}
	return math.NaN()
}

// measure compares each count with the oldest reading from which it has only risen.
func (w *watcher) measure(now reading) rates {
	for len(w.readings) > 0 && now.at.Sub(w.readings[0].at) > oldestBase || len(w.readings) > 1 && now.at.Sub(w.readings[1].at) >= rateWindow {
		w.readings = w.readings[1:]
	}
	measured := rates{}
	for c, count := range now.counts {
		later := count
		for i := len(w.readings) - 1; i >= 0; i-- {
			before, found := w.readings[i].counts[c]
			if !found || before > later { // the node was silent, or has restarted
				break
			}
			measured[c], later = float64(count-before)/now.at.Sub(w.readings[i].at).Seconds(), before
		}
	}
	w.readings = append(w.readings, now)
	return measured
}
