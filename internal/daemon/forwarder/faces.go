package forwarder

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/named-data/ndnd/fw/core"
	"github.com/named-data/ndnd/fw/defn"
	"github.com/named-data/ndnd/fw/face"
	"github.com/named-data/ndnd/fw/table"
	nfd "github.com/named-data/ndnd/std/ndn/mgmt_2022"

	"github.com/ndncache/ndncache/internal/format/config"
)

// resolveEvery is how often a face's host name is looked up again.
const resolveEvery = 10 * time.Second

// connect makes a permanent face and its routes. A UDP face sends from the UDP
// listener's address.
func connect(f config.Face, udp *defn.URI) (*face.NDNLPLinkService, error) {
	uri, err := canonical(f.URI)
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
	for _, prefix := range f.Prefixes {
		table.Rib.AddEncRoute(prefix.Library(), &table.Route{
			FaceID: service.FaceID(), Origin: uint64(nfd.RouteOriginStatic), Cost: f.Cost, Flags: uint64(nfd.RouteFlagChildInherit),
		})
	}
	return service, nil
}

// follow keeps a face pointing at its host name, which ndnd resolves only once.
// The name may not resolve yet, as when containers start together, or may move.
func follow(ctx context.Context, f config.Face, udp *defn.URI, service *face.NDNLPLinkService, err error) {
	uri, _ := config.ParseFaceURI(f.URI) // the configuration has been checked
	_, notAddress := netip.ParseAddr(uri.Host)
	for failures := 0; err != nil || notAddress != nil; {
		wait := resolveEvery
		if err != nil {
			if wait, failures = time.Second, failures+1; failures%60 == 1 {
				core.Log.Warn(nil, "Unable to make a face yet", "uri", f.URI, "err", err)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if err == nil {
			addresses, lookupErr := net.DefaultResolver.LookupHost(ctx, uri.Host)
			if lookupErr != nil || slices.Contains(addresses, service.RemoteURI().Path()) {
				continue
			}
			core.Log.Warn(nil, "A face's host has moved", "uri", f.URI, "addresses", addresses)
			service.Close()
		}
		service, err = connect(f, udp)
	}
}
