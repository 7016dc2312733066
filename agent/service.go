package agent

import (
	"context"
	"errors"
	"fmt"
	"net"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/daemon/forwarder"
	"github.com/ndncache/ndncache/internal/daemon/peering"
	"github.com/ndncache/ndncache/internal/daemon/shadow"
	"github.com/ndncache/ndncache/internal/daemon/web"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	pb "github.com/ndncache/ndncache/proto"
)

// service is all that the configuration can change while the agent runs: its
// sockets and credentials. The ledger, the store and the measurements outlast it.
type service struct {
	config    *config.Agent
	network   *peering.Network
	forwarder *mgmt.Forwarder
	attached  atomic.Pointer[attachment]
	stop      func()
}

// attachment is a service's hold on its forwarder, which a change of prefixes replaces.
type attachment struct {
	*shadow.Attachment
	managed []ndn.Name
	detach  func()
}

// attach has a service cache the given prefixes, in place of any others.
func (d *daemon) attach(s *service, managed []ndn.Name) {
	if old := s.attached.Load(); old != nil {
		old.detach()
		for _, prefix := range old.managed {
			overlaps := func(kept ndn.Name) bool { return prefix.HasPrefix(kept) || kept.HasPrefix(prefix) }
			if !slices.ContainsFunc(managed, overlaps) {
				d.plane.Purge(prefix)
			}
		}
	}
	c := *s.config
	c.Managed, c.Prefixes = managed, uris(managed)
	d.plane.SetManaged(managed)
	s.network.SetPrefixes(c.Prefixes)

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	a := &attachment{shadow.New(&c, s.forwarder, d.plane, s.network, d.keeper, d.log), managed, func() {
		cancel()
		running.Wait()
	}}
	running.Go(func() { a.Run(ctx) })
	s.attached.Store(a)
}

func uris(names []ndn.Name) (list []string) {
	for _, name := range names {
		list = append(list, name.String())
	}
	return list
}

// serve starts a service, and makes it the daemon's.
func (d *daemon) serve(ctx context.Context, c *config.Agent) (err error) {
	forwarder := &mgmt.Forwarder{Socket: c.Forwarder.Socket, Connect: d.connect}
	if c.Forwarder.Key != "" {
		if forwarder.Signer, err = mgmt.LoadKey(c.Forwarder.Key); err != nil {
			return err
		}
	}
	page, err := d.listenWeb(c.Web.Listen)
	if err != nil {
		return err
	}
	s := &service{config: c, forwarder: forwarder}
	if s.network, err = peering.Listen(c, d.log); err != nil {
		if page != nil {
			_ = page.Close()
		}
		return err
	}
	d.level.Set(c.Level)
	orders := d.records().Orders
	s.network.Revoke(revokedIn(orders))
	d.attach(s, managedPrefixes(c, orders))

	ctx, cancel := context.WithCancel(ctx)
	var workers sync.WaitGroup
	s.stop = func() {
		cancel()
		s.attached.Load().detach()
		workers.Wait()
	}
	d.current.Store(s)
	d.linkNeighbours(ctx, s, &workers)
	workers.Go(func() { s.network.Serve(ctx, d) })
	if page != nil {
		workers.Go(func() { web.Serve(ctx, page, webSource{d}) })
	}
	return nil
}

// listenWeb goes without the dashboard if its default address is taken, as it is
// for the second agent on a host.
func (d *daemon) listenWeb(address string) (net.Listener, error) {
	if address == config.WebOff {
		return nil, nil
	}
	listener, err := net.Listen("tcp", address)
	switch {
	case err == nil:
		return listener, nil
	case address == config.DefaultWeb:
		d.log.Warn("serving no dashboard or metrics; set web.listen to a free address", "error", err)
		return nil, nil
	}
	return nil, fmt.Errorf("%w: stop what uses the address, or change web.listen", err)
}

// reload reads the configuration and the credentials again. While its sockets
// are replaced the forwarder works alone. It fails only if the agent can run
// under neither the new configuration nor the old.
func (d *daemon) reload(ctx context.Context, file, embeddedForwarder string) error {
	old := d.current.Load()
	var mistyped []string
	c, err := config.LoadAgent(file)
	if err == nil && d.health.mistyped != nil && slices.Equal(c.Founders, d.health.mistyped) {
		c.Founders, mistyped = old.config.Founders, c.Founders
	}
	if err == nil {
		err = errors.Join(needsRestart(old.config, c), pki.CheckNode(c))
	}
	if err == nil && embeddedForwarder != "" {
		err = forwarder.Reload(embeddedForwarder)
	}
	if err == nil {
		old.stop()
		if err = d.serve(ctx, c); err == nil {
			d.log.Info("reloaded the configuration")
			d.mu.Lock()
			defer d.mu.Unlock()
			d.health.reloadErr, d.health.mistyped = nil, mistyped
			return nil
		}
		if err := d.serve(ctx, old.config); err != nil {
			return err
		}
	}
	d.log.Error("keeping the configuration as it was", "error", err)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.health.reloadErr = err
	return nil
}

func needsRestart(old, c *config.Agent) error {
	for _, setting := range []struct {
		key  string
		same bool
	}{
		{"name", old.Name == c.Name},
		{"cluster or founders", old.ClusterID() == c.ClusterID()},
		{"state_dir", old.StateDir == c.StateDir},
		{"store", old.Store == c.Store},
		{"game or capacity", reflect.DeepEqual(old.Settings(), c.Settings())},
		{"limits", old.Limits == c.Limits},
		{"security.signed_changes", old.Security.SignedChanges == c.Security.SignedChanges},
		{"log_format", old.LogFormat == c.LogFormat},
	} {
		if !setting.same {
			return fmt.Errorf("a change of %s takes a restart", setting.key)
		}
	}
	return nil
}

// webSource implements web.Source.
type webSource struct{ *daemon }

func (w webSource) Own() *pb.NodeStatus { return w.Report(&pb.ReportRequest{}) }

func (w webSource) Cluster(ctx context.Context) (*pb.ClusterStatus, error) {
	return w.Status(ctx, &pb.StatusRequest{Detail: true})
}
