package agent

import (
	"context"
	"errors"
	"fmt"
	"net"
	"reflect"
	"sync"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/daemon/peering"
	"github.com/ndncache/ndncache/internal/daemon/shadow"
	"github.com/ndncache/ndncache/internal/daemon/web"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	pb "github.com/ndncache/ndncache/proto"
)

// service is all that the configuration can change while the agent runs: its
// sockets and credentials. The ledger, the store and the measurements outlast it.
type service struct {
	config     *config.Agent
	network    *peering.Network
	attachment *shadow.Attachment
	stop       func()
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
	s := &service{config: c}
	if s.network, err = peering.Listen(c, d.log); err != nil {
		if page != nil {
			_ = page.Close()
		}
		return err
	}
	s.attachment = shadow.New(c, forwarder, d.plane, s.network, d.keeper, d.log)
	d.level.Set(c.Level)
	d.plane.SetManaged(c.Managed)

	ctx, cancel := context.WithCancel(ctx)
	var workers sync.WaitGroup
	s.stop = func() {
		cancel()
		workers.Wait()
	}
	d.current.Store(s)
	workers.Go(func() { s.network.Serve(ctx, d) })
	workers.Go(func() { s.attachment.Run(ctx) })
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
func (d *daemon) reload(ctx context.Context, file string) error {
	old := d.current.Load()
	c, err := config.LoadAgent(file)
	if err == nil {
		err = errors.Join(needsRestart(old.config, c), pki.CheckNode(c))
	}
	if err == nil {
		old.stop()
		if err = d.serve(ctx, c); err == nil {
			d.log.Info("reloaded the configuration")
			return nil
		}
		if err := d.serve(ctx, old.config); err != nil {
			return err
		}
	}
	d.log.Error("keeping the configuration as it was", "error", err)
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
