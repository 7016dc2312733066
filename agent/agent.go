// Package agent runs the ndncache daemon beside one forwarder. It wires the
// control core and the packet path to sockets, the clock and the disk.
package agent

import (
	"context"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/config"
	"github.com/ndncache/ndncache/internal/datapath"
	"github.com/ndncache/ndncache/internal/mgmt"
	"github.com/ndncache/ndncache/internal/node"
	"github.com/ndncache/ndncache/internal/peering"
	"github.com/ndncache/ndncache/internal/shadow"
	"github.com/ndncache/ndncache/internal/statefile"
	"github.com/ndncache/ndncache/internal/watchdog"
	pb "github.com/ndncache/ndncache/proto"
)

// Options are what a program decides for the agent that it runs.
type Options struct {
	// Log receives the agent's log, a line an event. Nil means standard error.
	Log io.Writer
	// Watchdog is a command line that runs `ndncache watchdog`. Without it, an
	// agent that hangs beside ndnd delays every Interest until it is retransmitted.
	Watchdog []string
}

// daemon is a running agent.
type daemon struct {
	pb.UnimplementedOperatorServer
	config     *config.Agent
	log        *slog.Logger
	plane      *datapath.Plane
	store      *waitingStore // only within plane.Control
	network    *peering.Network
	attachment *shadow.Attachment
	file       *statefile.File

	// mu guards the control core. It may be held while the plane's lock is taken,
	// and across a write to disk; the packet path never waits for it.
	mu          sync.Mutex
	node        *node.Node
	peers       map[int]string // by link
	saveErr     error
	draining    bool
	confirmedAt time.Time // when the present budget was made durable
}

// Run runs the agent that the configuration file describes until ctx ends. It
// waits for a forwarder that is not up, and returns an error only if it cannot
// start or the node has been retired.
func Run(ctx context.Context, configFile string, options Options) error {
	c, err := config.LoadAgent(configFile)
	if err != nil {
		return err
	}
	if options.Log == nil {
		options.Log = os.Stderr
	}
	d := &daemon{config: c, peers: map[int]string{}}
	d.log = slog.New(slog.NewTextHandler(options.Log, &slog.HandlerOptions{Level: c.Level})).With("node", c.Name)
	forwarder := &mgmt.Forwarder{Socket: c.Forwarder.Socket}
	if c.Forwarder.Key != "" {
		if forwarder.Signer, err = mgmt.LoadKey(c.Forwarder.Key); err != nil {
			return err
		}
	}
	if d.file, err = statefile.Open(c.StateDir, statefile.Owner{Cluster: c.ClusterID(), Node: c.Name}); err != nil {
		return err
	}
	defer func() { _ = d.file.Close() }() // every change is already durable
	if d.resume(); d.node.Ledger.Barred() {
		return errRetired
	}
	store, err := openStore(c.Store)
	if err != nil {
		return err
	}
	d.store = &waitingStore{Store: store, ledger: d.node.Ledger, capacity: c.Settings().Capacity}
	d.plane = datapath.New(datapath.Config{
		Managed: c.Managed, MaxPending: c.Limits.PendingInterests, MaxTracked: c.Limits.TrackedItems,
		ProbeWait: min(c.Game.Round/node.TicksPerRound/4, 25*time.Millisecond),
	}, store)
	defer d.plane.Close()
	if d.network, err = peering.Listen(c, d.log); err != nil {
		return err
	}
	keeper := watchdog.NewKeeper(options.Watchdog, d.log)
	d.attachment = shadow.New(c, forwarder, d.plane, d.network, keeper.Guard, d.log)
	d.log.Info("started", "listen", c.Listen, "rule", c.Game.Rule)

	ctx, stop := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	workers.Go(func() { d.network.Serve(ctx, d) })
	workers.Go(func() { d.attachment.Run(ctx) })
	workers.Go(func() { keeper.Run(ctx, func() { d.plane.Snapshot(time.Now()) }) })
	return d.control(ctx)
}
