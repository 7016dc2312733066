package neighbours

import (
	"bytes"
	"crypto/rand"
	"flag"
	"fmt"
	"regexp"
	"strconv"
	"testing"
	"time"
)

const (
	getTool   = "ndnget|ndncatchunks"
	serveTool = "ndnserve|ndnputchunks"
	// transferTime is about how long a transfer takes on a link that it fills.
	transferTime = 12 * time.Second
)

var congestionControl = flag.String("tcp", "", "the hosts' TCP congestion control, such as cubic (default: this machine's)")

// transfer is what ndn-tools say of one bulk fetch, and of the pings beside it.
type transfer struct {
	goodput, roundTrip  float64 // Mbit/s, and the mean in ms
	marks, resent       float64
	pingTrip, pingsLost float64
}

// BenchmarkSlowLink fetches an object across one link, without agents and then with
// them, and reports the agents' figures as ratios to stock.
func BenchmarkSlowLink(b *testing.B) {
	need(b, getTool, serveTool, "ndnping", "ndnpingserver")
	binary := build(b)
	lossy := line{20, 50 * time.Millisecond, 0.01}
	for _, c := range []struct {
		line
		segment int
		useful  float64 // about the Mbit/s that stock gets
	}{
		{line{mbit: 1}, 8000, 1}, {line{mbit: 4}, 8000, 4}, {line{mbit: 20}, 8000, 20},
		{line{mbit: 20, delay: lossy.delay}, 8000, 20}, {lossy, 8000, 2}, {lossy, 1000, 1},
	} {
		b.Run(fmt.Sprintf("%dMbit,delay=%v,loss=%v,segment=%d", c.mbit, c.delay, c.loss, c.segment), func(b *testing.B) {
			size := int(c.useful * 1e6 / 8 * transferTime.Seconds())
			for b.Loop() {
				stock := fetchAcross(&network{TB: b}, c.line, size, c.segment)
				agents := fetchAcross(&network{TB: b, binary: binary}, c.line, size, c.segment)
				b.Logf("stock %+v, agents %+v", stock, agents)
				b.ReportMetric(agents.goodput/stock.goodput, "goodput/stock")
				b.ReportMetric(agents.roundTrip/stock.roundTrip, "trip/stock")
				b.ReportMetric(agents.pingsLost-stock.pingsLost, "more-pings-lost")
			}
		})
	}
}

// fetchAcross runs agents if the network has a binary.
func fetchAcross(n *network, l line, size, segment int) transfer {
	origin, edge := n.addHost("origin"), n.addHost("edge")
	n.join(origin, edge, 1, l)
	for _, h := range n.hosts {
		if *congestionControl != "" {
			h.ip(fmt.Sprintf("route replace 10.78.1.0/24 dev link1 congctl %s", *congestionControl))
		}
	}
	n.startNFDs()
	edge.await("accepted", "nfdc", "route", "add", "/v", edge.neighbours[0].face(), "cost", "10")
	content := make([]byte, size)
	_, _ = rand.Read(content) // never fails
	serve := origin.command(serveTool, "-S", "id:/localhost/identity/digest-sha256", "-s", strconv.Itoa(segment), "/v/big")
	serve.Stdin = bytes.NewReader(content)
	origin.start(serve)
	origin.start(origin.command("ndnpingserver", "/v/p"))
	origin.await("/v/big", "nfdc", "route", "list")
	if n.binary != "" {
		n.startAgents("/v")
	}

	var pings, summary bytes.Buffer
	ping, get := edge.command("ndnping", "-i", "200", "/v/p"), edge.command(getTool, "/v/big")
	ping.Stdout, get.Stderr = &pings, &summary
	stopPinging := edge.start(ping)
	fetched, err := get.Output()
	stopPinging()
	if err != nil || !bytes.Equal(fetched, content) {
		n.Fatalf("%d of %d bytes came: %v: %s", len(fetched), size, err, &summary)
	}
	if n.binary != "" && edge.report().GetLinks()[0].GetDataBytes() < uint64(size)/2 {
		n.Errorf("the link between the agents carried less than half: %v", edge.report())
	}
	figure := func(text *bytes.Buffer, pattern string) float64 {
		found := regexp.MustCompile(pattern).FindSubmatch(text.Bytes())
		if found == nil {
			n.Fatalf("no %s in %s", pattern, text)
		}
		value, _ := strconv.ParseFloat(string(found[1]), 64)
		return value
	}
	return transfer{
		goodput:   float64(size) * 8 / 1e6 / figure(&summary, `Time elapsed: (\S+) seconds`),
		roundTrip: figure(&summary, `RTT min/avg/max = [^/]+/([^/]+)/`),
		marks:     figure(&summary, `Congestion marks: (\d+)`),
		resent:    figure(&summary, `Retransmitted segments: (\d+)`),
		pingTrip:  figure(&pings, `rtt min/avg/max/mdev = [^/]+/([^/]+)/`),
		pingsLost: float64(bytes.Count(pings.Bytes(), []byte("timeout from"))),
	}
}
