package agent

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	samplePeriod = 5 // seconds
	keptSamples  = 3600 / samplePeriod
)

// history is a node's savings over the last hour. Its samples end at the same
// wall-clock times on every node, so that they add up.
type history struct {
	samples []*pb.Sample // never changed once added
	period  int64
	before  datapath.Counters
}

// advance closes a sample if its period is over.
func (h *history) advance(now time.Time, plane *datapath.Plane) {
	period := now.Unix() / samplePeriod
	if period == h.period {
		return
	}
	state := plane.Snapshot(now)
	if h.period != 0 {
		h.samples = append(h.samples[max(len(h.samples)+1-keptSamples, 0):], &pb.Sample{
			UnixSeconds: period * samplePeriod, StoredBytes: state.StoredBytes,
			SavedCost: state.SavedCost - h.before.SavedCost, FetchedCost: state.FetchedCost - h.before.FetchedCost,
		})
	}
	h.period, h.before = period, state.Counters
}

func (h *history) list() []*pb.Sample { return slices.Clone(h.samples) }
