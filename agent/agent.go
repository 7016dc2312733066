// Package agent runs the ndncache daemon beside one forwarder. It wires the
// control core and the packet path to sockets, the clock and the disk.
package agent

import (
	"context"
	"io"
	"log/slog"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ndncache/ndncache/internal/base/version"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/daemon/forwarder"
	"github.com/ndncache/ndncache/internal/daemon/pins"
	"github.com/ndncache/ndncache/internal/daemon/statefile"
	"github.com/ndncache/ndncache/internal/daemon/watchdog"
	"github.com/ndncache/ndncache/internal/format/config"
	pb "github.com/ndncache/ndncache/proto"
)

// Options are what a program decides for the agent that it runs.
type Options struct {
	// Log receives the agent's log, a line an event. Nil means standard error.
	Log io.Writer
	// Watchdog is a command line that runs `ndncache watchdog`. Without it, an
	// agent that hangs beside ndnd delays every Interest until it is retransmitted.
	Watchdog []string
	// Reload has the agent read its configuration again at each signal.
	Reload <-chan os.Signal
	// EmbeddedForwarder, if not empty, is the configuration file of an ndnd to run
	// in this process, which then has no use for Watchdog. A process can do that
	// once. The forwarder's socket goes when Run returns, and its faces with the process.
	EmbeddedForwarder string
}

// daemon is a running agent.
type daemon struct {
	pb.UnimplementedOperatorServer
	name     string
	settings control.Settings
	level    slog.LevelVar
	log      *slog.Logger
	plane    *datapath.Plane
	store    *waitingStore // only within plane.Control
	pins     *pins.Keeper
	file     *statefile.File
	keeper   *watchdog.Keeper
	current  atomic.Pointer[service]
	connect  func() net.Conn // opens a face to an embedded forwarder; nil without one

	// mu guards the control core. It may be held while the plane's lock is taken,
	// and across a write to disk; the packet path never waits for it.
	mu            sync.Mutex
	node          *control.Node
	peers         map[int]string // by link
	saveErr       error
	draining      bool
	history       history
	diskErrors    uint64 // as last reported
	diskErrorSeen time.Time
	confirmedAt   time.Time // when the present budget was made durable
}

// Run runs the agent that the configuration file describes until ctx ends. It
// waits for a forwarder that is not up, and returns an error only if it cannot
// start or the node has been retired.
func Run(ctx context.Context, configFile string, options Options) error {
	c, err := config.LoadAgent(configFile)
	if err != nil {
		return err
	}
	d := &daemon{name: c.Name, settings: c.Settings(), peers: map[int]string{}}
	d.openLog(c, options.Log)
	if options.EmbeddedForwarder != "" { // first, so that it forwards while a large store is read
		stop, err := embedForwarder(options.EmbeddedForwarder, c, options.Log)
		if err != nil {
			return err
		}
		defer stop()
		d.connect, options.Watchdog = forwarder.Connect, nil
	}
	if d.file, err = statefile.Open(c.StateDir, statefile.Owner{Cluster: c.ClusterID(), Node: c.Name}); err != nil {
		return err
	}
	defer func() { _ = d.file.Close() }() // every change is already durable
	if d.resume(c); d.node.Ledger.Barred() {
		return errRetired
	}
	store, err := openStore(c.Store)
	if err != nil {
		return err
	}
	d.plane = datapath.New(datapath.Config{
		MaxPending: c.Limits.PendingInterests, MaxTracked: c.Limits.TrackedItems,
		Tick:      c.Game.Round / control.TicksPerRound,
		ProbeWait: min(c.Game.Round/control.TicksPerRound/4, 25*time.Millisecond),
	}, store)
	defer d.plane.Close()
	d.store = &waitingStore{plane: d.plane, ledger: d.node.Ledger, capacity: d.settings.Capacity}
	if err := d.openPlans(); err != nil {
		return err
	}

	ctx, stop := context.WithCancel(ctx)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer stop()
	d.keeper = watchdog.NewKeeper(options.Watchdog, d.log)
	if err := d.serve(ctx, c); err != nil {
		return err
	}
	defer func() { d.current.Load().stop() }()
	watching.Go(func() { d.keeper.Run(ctx, func() { d.plane.Snapshot(time.Now()) }) })
	watching.Go(func() { d.pins.Run(ctx) })
	d.log.Info("started", "version", version.String(), "listen", c.Listen, "web", c.Web.Listen, "rule", c.Game.Rule)
	return d.control(ctx, options.Reload, func() error { return d.reload(ctx, configFile) })
}

func (d *daemon) openLog(c *config.Agent, to io.Writer) {
	if to == nil {
		to = os.Stderr
	}
	d.level.Set(c.Level)
	var handler slog.Handler = slog.NewTextHandler(to, &slog.HandlerOptions{Level: &d.level})
	if c.LogFormat == "json" {
		handler = slog.NewJSONHandler(to, &slog.HandlerOptions{Level: &d.level})
	}
	d.log = slog.New(handler).With("node", c.Name)
}
