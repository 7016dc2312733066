package chaos

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	lease = 30 * time.Second
	// inUse is the share of the budget that full stores hold, as each rounds down to whole items.
	inUse = 0.9
)

// reclaiming is how the last fault went.
type reclaiming struct {
	lost   int64         // the credit of its two victims
	credit time.Duration // until the others had it
	stored time.Duration // and had filled it
}

// loseTwo turns leases on, kills one node for good, and cuts another off past its lease.
// The monitor goes on counting the files of the one that is cut off.
func (e *experiment) loseTwo() (r reclaiming) {
	const dead, cutOff = city, island
	ctx, agent := context.Background(), e.monitor.agents[east]
	change, err := agent.Begin(ctx)
	check(e.t, err)
	change.Order(consensus.KindReclaim, "", consensus.TermValue(lease))
	cluster, err := change.Submit(ctx)
	check(e.t, err)
	if len(cluster.GetUnbound()) > 0 {
		e.t.Fatalf("%v have not confirmed the lease", cluster.GetUnbound())
	}
	r.lost = reportOf(cluster, dead).GetCreditBytes() + reportOf(cluster, cutOff).GetCreditBytes()
	if r.lost <= (1-inUse)*budget {
		e.t.Errorf("the victims have only %d bytes of credit, so the others' stores would look full without it", r.lost)
	}

	logf("kill %s for good, and cut %s off, under a lease of %v", sites[dead].name, sites[cutOff].name, lease)
	start := time.Now()
	e.network.kill(&e.network.nodes[dead].agent)
	heal := e.network.router.cut([]int{cutOff}, true)
	// A dead node's files count for as long as its lease could last, and then go with its machine.
	time.Sleep(consensus.Term{After: lease}.Hold())
	check(e.t, filepath.WalkDir(e.network.nodes[dead].path(storeDir), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		return os.Remove(path)
	}))
	e.expect(await(3*lease, func() error {
		cluster, err := agent.Status(ctx, &pb.StatusRequest{})
		var credit, stored int64
		for _, n := range cluster.GetNodes() {
			credit, stored = credit+n.GetCreditBytes(), stored+n.GetStoredBytes()
		}
		if r.credit == 0 && credit >= budget*99/100 {
			r.credit = time.Since(start)
		}
		r.stored = time.Since(start)
		if r.credit == 0 || stored < inUse*budget {
			return errors.Join(err, errors.New("the credit is not in use again:"+describe(cluster)))
		}
		return nil
	}))
	if r.stored > 2*lease {
		e.t.Errorf("the credit was in use again after %v, which is over twice the lease", r.stored)
	}

	heal()
	e.expect(await(time.Minute, func() error {
		cluster, err := agent.Status(ctx, &pb.StatusRequest{})
		if reportOf(cluster, cutOff).GetStoredBytes() == 0 {
			return errors.Join(err, fmt.Errorf("%s has not rejoined:%s", sites[cutOff].name, describe(cluster)))
		}
		return nil
	}))
	return r
}

func reportOf(cluster *pb.ClusterStatus, v int) *pb.NodeStatus {
	for _, n := range cluster.GetNodes() {
		if n.GetName() == sites[v].name {
			return n
		}
	}
	return nil
}
