// Package agent runs the ndncache daemon beside one forwarder. It wires the
// control core and the packet path to sockets, the clock and the disk.
package agent

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/host"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/version"
	"github.com/ndncache/ndncache/internal/core/consensus"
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
	pb.UnimplementedOrdersServer
	name     string
	settings control.Settings
	level    slog.LevelVar
	log      *slog.Logger
	plane    *datapath.Plane
	store    *waitingStore // only within plane.Control
	pins     *pins.Keeper
	file     *statefile.File
	room     *room
	keeper   *watchdog.Keeper
	current  atomic.Pointer[service]
	connect  func() net.Conn // opens a face to an embedded forwarder; nil without one
	detours  sync.Map        // by node, the peer through which it was last reached

	// These belong to the control loop.
	obeyed       []consensus.Order
	turns        []consensus.Turn // as last logged
	faultLog     faultLog
	obeyedDigest atomic.Pointer[string] // which reports read
	established  atomic.Bool            // see statefile.Established

	// mu guards the control core. It may be held while the plane's lock is taken,
	// and for diskPatience across a write to disk; the packet path never waits for it.
	mu          sync.Mutex
	node        *control.Node
	peers       map[int]string // by link
	saver       *saver
	health      health
	draining    bool
	history     history
	confirmedAt time.Time // when the present budget was made durable
}

// ErrRetired is the error of Run at a node that has been retired. It is no use starting that again.
var ErrRetired = errors.New("this node has been retired, and its credit given to the others: to use this host again, give it a new name and an empty state_dir")

// Check returns what is wrong with a configuration file, or the credentials that it names.
func Check(configFile string) error {
	c, err := config.LoadAgent(configFile)
	if err != nil {
		return err
	}
	return pki.CheckNode(c)
}

// Run runs the agent that the configuration file describes until ctx ends. It
// waits for a forwarder that is not up, and returns an error only if it cannot
// start or the node has been retired.
func Run(ctx context.Context, configFile string, options Options) error {
	c, err := config.LoadAgent(configFile)
	if err != nil {
		return err
	}
	if options.EmbeddedForwarder != "" { // first, so that it forwards while a large store is read
		stop, err := embedForwarder(options.EmbeddedForwarder, c, options.Log)
		if err != nil {
			return err
		}
		defer stop()
	}
	var mistyped []string
	for {
		err := run(ctx, configFile, c, mistyped, options)
		founders, misled := errors.AsType[statefile.OtherFounders](err)
		if !misled || mistyped != nil {
			return err
		}
		// Its own state, or the other nodes, have the true list. Connections
		// that are still closing may read the old configuration.
		mistyped = c.Founders
		corrected := *c
		corrected.Founders = founders
		c = &corrected
	}
}

// run is Run under one list of founders.
func run(ctx context.Context, configFile string, c *config.Agent, mistyped []string, options Options) (err error) {
	d := &daemon{name: c.Name, settings: c.Settings(), peers: map[int]string{}}
	d.health.mistyped, d.faultLog.logged = mistyped, map[finding.Kind]loggedFault{}
	d.openLog(c, options.Log)
	if options.EmbeddedForwarder != "" {
		d.connect, options.Watchdog = forwarder.Connect, nil
	}
	if d.file, err = statefile.Open(c.StateDir, statefile.OwnerOf(c)); err != nil {
		return err
	}
	d.saver = &saver{file: d.file, log: d.log}
	defer d.saver.close()
	d.resume(c)
	if d.node.Ledger.Barred() {
		return ErrRetired
	}
	storeConfig, limits, room := fitToHost(*c, host.Memory())
	store, err := openStore(storeConfig)
	if err != nil {
		return err
	}
	d.plane = datapath.New(datapath.Config{
		MaxPending: limits.PendingInterests, MaxTracked: limits.TrackedItems,
		Tick:      c.Game.Round / control.TicksPerRound,
		ProbeWait: min(c.Game.Round/control.TicksPerRound/4, 25*time.Millisecond),
		Reach:     c.Game.Reach > 0,
	}, store)
	defer d.plane.Close()
	d.store = &waitingStore{plane: d.plane, ledger: d.node.Ledger, room: room}
	d.room = room
	room.measure(d.plane)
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
	go room.follow(ctx, d.plane)
	d.log.Info("started", "version", version.String(), "listen", c.Listen, "web", c.Web.Listen, "rule", c.Game.Rule,
		"capacity", units.FormatSize(room.bytes.Load()))
	return d.control(ctx, options.Reload, func() error { return d.reload(ctx, configFile, options.EmbeddedForwarder) })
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
