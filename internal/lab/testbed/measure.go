package testbed

import (
	"context"
	"fmt"
	"math"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	pb "github.com/ndncache/ndncache/proto"
)

// sampleEvery is how often the stores' sizes are added up.
const sampleEvery = 250 * time.Millisecond

// Run is what one policy did with a scenario's requests. Counts of requests and
// the peak cover the whole run; the rest covers its second half.
type Run struct {
	Policy   string  `json:"policy"`
	Saved    float64 `json:"saved"`     // the share of the uncached cost
	Ratio    float64 `json:"ratio"`     // Saved ÷ the optimum's share; set by Demo
	HitRatio float64 `json:"hit_ratio"` // the share of packets that no producer had to send
	// PeakBytes is, for stock stores, their packets × the mean packet's size.
	PeakBytes int64 `json:"peak_bytes"`
	Requests  int64 `json:"requests"`
	Failed    int64 `json:"failed"`
	Corrupt   int64 `json:"corrupt"`

	DataBytes      uint64 `json:"data_bytes"` // summed over all links
	ProbeBytes     uint64 `json:"probe_bytes"`
	ConsensusBytes uint64 `json:"consensus_bytes"`
	GossipBytes    uint64 `json:"gossip_bytes"`

	StoredBytes map[string]int64 `json:"stored_bytes"` // by node, at the end

	rounds int
	took   time.Duration
}

// reading is the network's counters while no request is under way.
type reading struct {
	Tally
	stores
	cost      float64 // Σ link cost × Data bytes
	dataBytes uint64
	produced  int64 // packets that the producers have sent
}

// stores is a sample of the stores.
type stores struct {
	held                      map[string]int64
	probes, consensus, gossip uint64
}

// Trial says which requests to play.
type Trial struct {
	Seed   uint64
	Rounds int // seconds of the scenario
	// Patience, if not zero, shortens the run so that it takes about that long,
	// though to no fewer than MinRounds.
	Patience  time.Duration
	MinRounds int
	Progress  func(done float64)
}

// playFirstHalf cuts trial.Rounds short if it runs out of patience.
func (trial *Trial) playFirstHalf(ctx context.Context, load *Load, second time.Duration) error {
	start, half := time.Now(), time.Duration(trial.Rounds)*time.Second/2
	for until := time.Second; trial.Patience > 0 && until < half; until += time.Second {
		if err := load.Play(ctx, until, second, func(time.Duration) {}); err != nil {
			return err
		}
		rounds, spent := 2*int(until.Seconds()), time.Since(start).Seconds()/trial.Patience.Seconds()
		if spent >= 0.5 && rounds >= trial.MinRounds {
			trial.Rounds = rounds
			return nil
		}
		trial.Progress(max(until.Seconds()/float64(trial.Rounds), min(spent, until.Seconds()/float64(trial.MinRounds))))
	}
	return load.Play(ctx, half, second, trial.report)
}

func (trial *Trial) report(at time.Duration) { trial.Progress(at.Seconds() / float64(trial.Rounds)) }

// Measure plays a trial.
func (t *Testbed) Measure(ctx context.Context, trial Trial) (Run, error) {
	load, err := t.Load(trial.Seed)
	if err != nil {
		return Run{}, err
	}
	defer load.Close()
	// Stock stores have no clock to wait for. They only grow, so their last size is
	// their peak, and asking often would put the answers into them.
	sample, second, every := t.sampleStock, time.Duration(0), time.Duration(math.MaxInt64)
	if t.options.Rule != Stock {
		agent, done, err := t.Operator(t.scenario.Nodes[0].Name)
		if err != nil {
			return Run{}, err
		}
		defer done()
		sample = func(ctx context.Context) (stores, error) { return sampleAgents(ctx, agent) }
		second, every = t.options.Round, sampleEvery
	}

	run, start := Run{Policy: t.options.Rule}, time.Now()
	var middle, end reading
	group, ctx := errgroup.WithContext(ctx)
	finished := make(chan struct{})
	group.Go(func() (err error) {
		defer close(finished)
		if err = trial.playFirstHalf(ctx, load, second); err != nil {
			return err
		}
		if middle, err = t.read(ctx, load, sample); err != nil {
			return err
		}
		if err = load.Play(ctx, time.Duration(trial.Rounds)*time.Second, second, trial.report); err != nil {
			return err
		}
		end, err = t.read(ctx, load, sample)
		return err
	})
	group.Go(func() error {
		for last := false; !last; {
			select {
			case <-finished:
				last = true
			case <-time.After(every):
			}
			now, err := sample(ctx)
			if err != nil {
				return err
			}
			var total int64
			for _, bytes := range now.held {
				total += bytes
			}
			run.PeakBytes = max(run.PeakBytes, total)
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return Run{}, err
	}
	run.rounds, run.took = trial.Rounds, time.Since(start)
	return run, run.fill(middle, end)
}

func (r *Run) fill(middle, end reading) error {
	uncached := end.UncachedCost - middle.UncachedCost
	if uncached <= 0 {
		return errNoTraffic
	}
	r.Requests, r.Failed, r.Corrupt, r.StoredBytes = end.Requests, end.Failed, end.Corrupt, end.held
	r.Saved = 1 - (end.cost-middle.cost)/uncached
	r.HitRatio = max(1-float64(end.produced-middle.produced)/float64(end.Packets-middle.Packets), 0)
	r.DataBytes, r.ProbeBytes = end.dataBytes-middle.dataBytes, end.probes-middle.probes
	r.ConsensusBytes, r.GossipBytes = end.consensus-middle.consensus, end.gossip-middle.gossip
	return nil
}

func (t *Testbed) read(ctx context.Context, load *Load, sample func(context.Context) (stores, error)) (r reading, err error) {
	r.Tally, r.produced = load.Tally(), t.produced.Load()
	if r.stores, err = sample(ctx); err != nil {
		return r, err
	}
	links, err := t.Traffic(ctx)
	for _, link := range links {
		r.cost += link.Cost * float64(link.Bytes)
		r.dataBytes += link.Bytes
	}
	return r, err
}

func sampleAgents(ctx context.Context, agent pb.OperatorClient) (stores, error) {
	cluster, err := agent.Status(ctx, &pb.StatusRequest{})
	s := stores{held: map[string]int64{}}
	for _, n := range cluster.GetNodes() {
		if !n.GetAlive() {
			return s, fmt.Errorf("the agent of %s: %s", n.GetName(), n.GetProblem())
		}
		s.held[n.GetName()] = n.GetStoredBytes()
		s.probes, s.consensus, s.gossip = s.probes+n.GetProbeBytes(), s.consensus+n.GetConsensusBytes(), s.gossip+n.GetGossipBytes()
	}
	return s, err
}

func (t *Testbed) sampleStock(context.Context) (stores, error) {
	s, packet := stores{held: map[string]int64{}}, t.catalogue.meanPacket(t.scenario.Demand)
	for _, node := range t.scenario.Nodes {
		client, err := (&mgmt.Forwarder{Socket: t.Socket(node.Name)}).Dial()
		if err != nil {
			return s, err
		}
		info, err := client.Store()
		client.Close()
		if err != nil {
			return s, fmt.Errorf("the forwarder of %s: %w", node.Name, err)
		}
		s.held[node.Name] = int64(float64(info.Entries)*packet + 0.5)
	}
	return s, nil
}
