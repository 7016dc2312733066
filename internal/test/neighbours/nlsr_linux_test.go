package neighbours

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// nlsrConfig takes the router's name, its folder, its neighbours and its prefixes. Its
// timers are the shortest that NLSR allows.
const nlsrConfig = `general {
  network /ndn
  site /site
  router /%%C1.Router/%s
  sync-protocol psync
  state-dir %s
}
neighbors {
  hello-retries 1
  hello-timeout 1
  hello-interval 30
  adj-lsa-build-interval 5
%s}
hyperbolic {
  state off
  radius 1
  angle 1
}
fib {
  max-faces-per-prefix 3
  routing-calc-interval 0
}
advertising {
%s}
security {
  validator {
    trust-anchor {
      type any
    }
  }
  prefix-update-validator {
    trust-anchor {
      type any
    }
  }
}
`

func (h *host) startNLSR(advertised string) {
	var neighbours strings.Builder
	for _, other := range h.neighbours {
		fmt.Fprintf(&neighbours, "  neighbor {\n    name /ndn/site/%%C1.Router/%s\n    face-uri %s\n    link-cost %d\n  }\n", other.name, other.face(), other.cost)
	}
	h.start(h.command("nlsr", "-f", h.write("router.conf", fmt.Sprintf(nlsrConfig, h.name, h.dir, &neighbours, advertised))))
}

// outage is how a consumer fares when the best link fails. Times count from the failure.
type outage struct {
	retransmitting time.Duration // until a retransmission is first answered
	rerouted       time.Duration // until NLSR has changed the route
	recovered      time.Duration // until first tries are answered for good
}

// BenchmarkLinkFailure cuts the best of two ways to a producer, under NLSR. When NLSR notices
// depends on where in its cycle the cut falls, so recovery is counted from its change of route.
func BenchmarkLinkFailure(b *testing.B) {
	need(b, "nlsr", "ndnpingserver")
	binary := build(b)
	for b.Loop() {
		stock, agents := cutBestLink(&network{TB: b}), cutBestLink(&network{TB: b, binary: binary})
		b.Logf("stock %+v, agents %+v", stock, agents)
		b.ReportMetric((agents.retransmitting - stock.retransmitting).Seconds(), "s-later-by-retransmission")
		b.ReportMetric((agents.recovered - agents.rerouted - (stock.recovered - stock.rerouted)).Seconds(), "s-later-by-routing")
	}
}

// cutBestLink runs agents if the network has a binary. They manage a part of the routed
// prefix, and the link that fails is the second on the way, so that the first stays up.
func cutBestLink(n *network) (o outage) {
	edge, near, far, origin := n.addHost("edge"), n.addHost("near"), n.addHost("far"), n.addHost("origin")
	n.join(edge, near, 10, line{})
	n.join(near, origin, 10, line{})
	n.join(edge, far, 20, line{})
	n.join(far, origin, 20, line{})
	n.startNFDs()
	origin.start(origin.command("ndnpingserver", "/p/video"))
	for _, h := range n.hosts {
		h.startNLSR(map[bool]string{true: "  prefix /p\n"}[h == origin])
	}
	edge.await("cost=20 ", "nfdc", "route", "show", "/p")
	edge.await("cost=40 ", "nfdc", "route", "show", "/p")
	if n.binary != "" {
		n.startAgents("/p/video")
	}
	client, err := (&mgmt.Forwarder{Socket: edge.path("nfd.sock")}).Dial()
	must(n, err)
	defer client.Close()
	_, err = client.Faces() // from which the client knows NFD
	must(n, err)
	if !edge.answered(1) || n.binary != "" && near.report().GetMisses() == 0 {
		n.Fatal("nothing comes by the best way")
	}

	n.run(fmt.Sprintf("tc -n %s qdisc add dev link2 root pfifo limit 0", near.namespace))
	n.run(fmt.Sprintf("tc -n %s qdisc add dev link2 root pfifo limit 0", origin.namespace))
	cut := time.Now()
	for back := false; !back && o.retransmitting < patience; o.retransmitting = time.Since(cut) {
		back = edge.answered(2)
	}
	routed, _ := ndn.ParseName("/p")
	const steady = 3 * time.Second
	for o.rerouted == 0 || time.Since(cut) < o.recovered+steady {
		rib, err := client.RIB()
		must(n, err)
		if best := slices.MinFunc(rib[string(routed)], func(a, b mgmt.Hop) int { return cmp.Compare(a.Cost, b.Cost) }); best.Cost == 40 {
			o.rerouted = cmp.Or(o.rerouted, time.Since(cut))
		}
		if !edge.answered(1) {
			o.recovered = time.Since(cut)
		}
		if time.Since(cut) > patience {
			n.Fatalf("no recovery: %+v", o)
		}
	}
	return o
}

// answered pings the producer, and reports whether one of so many tries got Data.
func (h *host) answered(tries int) bool {
	const retransmitAfter = 100 * time.Millisecond
	face, err := (&mgmt.Forwarder{Socket: h.path("nfd.sock")}).Dial()
	must(h, err)
	defer face.Close()
	name, _ := ndn.ParseName(fmt.Sprint("/p/video/ping/", rand.Uint32()))
	for range tries {
		_, err := face.Conn.Write((&ndn.Interest{Name: name, Lifetime: time.Second}).Encode(rand.Uint32()))
		must(h, errors.Join(err, face.Conn.SetReadDeadline(time.Now().Add(retransmitAfter))))
		wire, err := face.Reader.Next()
		if frame, _ := ndn.ParseFrame(wire); err == nil && !frame.Nack {
			time.Sleep(retransmitAfter / 10)
			return true
		}
	}
	return false
}
