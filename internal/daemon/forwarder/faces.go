package forwarder

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/named-data/ndnd/fw/core"
	"github.com/named-data/ndnd/fw/defn"
	"github.com/named-data/ndnd/fw/face"
	"github.com/named-data/ndnd/fw/table"
	nfd "github.com/named-data/ndnd/std/ndn/mgmt_2022"

	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
)

// resolveEvery is how often a face's host name is looked up again.
const resolveEvery = 10 * time.Second

// connect makes a permanent face. A UDP face sends from the UDP listener's address.
func connect(text string, udp *defn.URI) (*face.NDNLPLinkService, error) {
	uri, err := canonical(text)
	if err != nil {
		return nil, err
	}
	var service *face.NDNLPLinkService
	if uri.Scheme()[:3] == "udp" {
		if udp == nil {
			return nil, errors.New("a UDP face needs a udp:// entry under listen")
		}
		transport, err := face.MakeUnicastUDPTransport(uri, udp, nfd.PersistencyPermanent)
		if err != nil {
			return nil, err
		}
		service = face.MakeNDNLPLinkService(transport, face.MakeNDNLPLinkServiceOptions())
	} else {
		transport, err := face.MakeUnicastTCPTransport(uri, nil, nfd.PersistencyPermanent)
		if err != nil {
			return nil, err
		}
		service = face.MakeNDNLPLinkService(transport, streamOptions())
	}
	service.Run(nil)
	return service, nil
}

// staticRoute is a prefix, as an ndn.Name, and its cost.
type staticRoute struct {
	prefix string
	cost   uint64
}

// keptFace is a configured face and its routes, which outlast the face's connection.
type keptFace struct {
	uri  string
	udp  *defn.URI
	stop context.CancelFunc

	mu      sync.Mutex
	service *face.NDNLPLinkService // nil while there is no face
	routes  []staticRoute
}

func keepFace(ctx context.Context, uri string, udp *defn.URI) *keptFace {
	ctx, stop := context.WithCancel(ctx)
	k := &keptFace{uri: uri, udp: udp, stop: stop}
	go k.follow(ctx, k.open(ctx))
	return k
}

// open makes the face, in place of any that there is.
func (k *keptFace) open(ctx context.Context) error {
	service, err := connect(k.uri, k.udp)
	if err != nil {
		return err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if ctx.Err() != nil { // it was closed meanwhile
		service.Close()
		return ctx.Err()
	}
	if k.service != nil {
		k.service.Close()
	}
	k.service = service
	k.register(k.routes)
	return nil
}

func (k *keptFace) register(routes []staticRoute) {
	for _, r := range routes {
		table.Rib.AddEncRoute(ndn.Name(r.prefix).Library(), &table.Route{
			FaceID: k.service.FaceID(), Origin: uint64(nfd.RouteOriginStatic), Cost: r.cost, Flags: uint64(nfd.RouteFlagChildInherit),
		})
	}
}

// addRoutes adds those that are new, or have a new cost.
func (k *keptFace) addRoutes(routes []staticRoute) {
	k.mu.Lock()
	defer k.mu.Unlock()
	added := slices.DeleteFunc(slices.Clone(routes), func(r staticRoute) bool { return slices.Contains(k.routes, r) })
	k.routes = append(k.routes, added...)
	if k.service != nil {
		k.register(added)
	}
}

// keepRoutes removes all others.
func (k *keptFace) keepRoutes(routes []staticRoute) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, old := range k.routes {
		if k.service != nil && !slices.ContainsFunc(routes, func(r staticRoute) bool { return r.prefix == old.prefix }) {
			table.Rib.RemoveRouteEnc(ndn.Name(old.prefix).Library(), k.service.FaceID(), uint64(nfd.RouteOriginStatic))
		}
	}
	k.routes = routes
}

func (k *keptFace) close() {
	k.stop()
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.service != nil {
		k.service.Close()
	}
}

func (k *keptFace) address() string {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.service.RemoteURI().Path()
}

// follow keeps a face pointing at its host name, which ndnd resolves only once. The
// name may not resolve yet, as when containers start together, or may move. err is
// that of the first attempt.
func (k *keptFace) follow(ctx context.Context, err error) {
	uri, _ := config.ParseFaceURI(k.uri) // the configuration has been checked
	_, notAddress := netip.ParseAddr(uri.Host)
	const failuresLogged = 60 // one in
	for failures := 0; err != nil || notAddress != nil; {
		wait := resolveEvery
		if err != nil {
			wait = time.Second
			if failures%failuresLogged == 0 {
				core.Log.Warn(nil, "Unable to make a face yet", "uri", k.uri, "err", err)
			}
			failures++
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if err == nil {
			addresses, lookupErr := net.DefaultResolver.LookupHost(ctx, uri.Host)
			if lookupErr != nil || slices.Contains(addresses, k.address()) {
				continue
			}
			core.Log.Warn(nil, "A face's host has moved", "uri", k.uri, "addresses", addresses)
		}
		err = k.open(ctx)
	}
}
