package e2e

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// produce answers for a prefix at the origin with Data of the given freshness.
func (n network) produce(prefix string, freshness time.Duration) (stop func()) {
	n.t.Helper()
	stop, err := endpoint.Produce(&mgmt.Forwarder{Socket: n.Socket("origin")}, []ndn.Name{n.name(prefix)}, func(interest *ndn.Interest) []byte {
		return (&ndn.Data{Name: interest.Name, Content: make([]byte, 1000), Freshness: freshness}).Encode()
	})
	must(n.t, err)
	n.t.Cleanup(stop)
	return stop
}

func (n network) name(uri string) ndn.Name {
	name, err := ndn.ParseName(uri)
	must(n.t, err)
	return name
}

// linkCost is Σ cost × Data bytes so far, by the links' own counters.
func (n network) linkCost() (cost float64) {
	n.t.Helper()
	links, err := n.Traffic(n.t.Context())
	must(n.t, err)
	for _, link := range links {
		cost += link.Cost * float64(link.Bytes)
	}
	return cost
}

// checkFigures has traffic run while observe does. Both it and the status must agree with
// the links' counters. traffic returns the bytes that it fetched, over the given distance.
func (n network) checkFigures(distance float64, traffic func() (size int)) {
	n.t.Helper()
	counted := func() (saved, fetched float64) {
		for _, node := range n.status("edge").GetNodes() {
			saved += node.GetSavedCost()
			fetched += node.GetFetchedCost()
		}
		return saved, fetched
	}
	savedBefore, fetchedBefore := counted()
	costBefore := n.linkCost()

	var report bytes.Buffer
	observe := exec.CommandContext(n.t.Context(), ndncache, "observe", "--for", "8s", "--json", "--config", n.config("edge"))
	observe.Stdout = &report
	notes, err := observe.StderrPipe()
	must(n.t, errors.Join(err, observe.Start()))
	_, err = bufio.NewReader(notes).ReadString('\n') // it is about to begin
	must(n.t, err)
	time.Sleep(2 * time.Second)
	size := traffic()
	must(n.t, observe.Wait())

	truth := 1 - (n.linkCost()-costBefore)/(distance*float64(size))
	var observed struct {
		Gain     float64
		Uncached float64 `json:"uncached_cost"`
	}
	must(n.t, json.Unmarshal(report.Bytes(), &observed))
	saved, fetched := counted()
	saved, fetched = saved-savedBefore, fetched-fetchedBefore
	for source, share := range map[string]float64{"observe": observed.Gain / observed.Uncached, "status": saved / (saved + fetched)} {
		if truth < 0.2 || math.Abs(share-truth) > 0.02 {
			n.t.Errorf("%s says that %.1f%% was saved, and the links %.1f%%", source, 100*share, 100*truth)
		}
	}
}

func (n network) ask(consumer *endpoint.Consumer, interest ndn.Interest) (size int) {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	defer cancel()
	packet, err := consumer.Fetch(ctx, interest)
	must(n.t, err)
	return len(packet)
}

func figuresNetwork(t *testing.T) (network, *endpoint.Consumer) {
	topology := line(1<<20, "edge", "hub", "origin")
	topology.Links[1].Cost = 5
	n := start(t, topology, harness.Options{})
	n.allCreditHeld("edge")
	consumer := endpoint.NewConsumer(n.Socket("edge"))
	t.Cleanup(consumer.Close)
	return n, consumer
}

func TestFiguresAreTrueWithFreshness(t *testing.T) {
	t.Parallel()
	n, consumer := figuresNetwork(t)
	n.produce("/origin", 150*time.Millisecond)
	n.checkFigures(6, func() (size int) {
		for range 8 {
			for i := range 20 {
				size += n.ask(consumer, ndn.Interest{Name: n.name(fmt.Sprint("/origin/sensor", i/2)), MustBeFresh: true})
			}
			time.Sleep(200 * time.Millisecond)
		}
		return size
	})
}

func TestFiguresAreTrueAfterProducersLeave(t *testing.T) {
	t.Parallel()
	n, consumer := figuresNetwork(t)
	n.checkFigures(6, func() (size int) {
		for chunk := range 5 {
			name := fmt.Sprint("/origin/live/", chunk)
			stop := n.produce(name, 0)
			for range 4 {
				size += n.ask(consumer, ndn.Interest{Name: n.name(name)})
			}
			stop()
		}
		return size
	})
}

func TestFiguresAreTrueWithPins(t *testing.T) {
	t.Parallel()
	n, consumer := figuresNetwork(t)
	n.produce("/origin", 0)
	n.mustRun("pin", "/origin/kept", "--node", "edge")
	n.checkFigures(6, func() (size int) {
		for i := range 50 {
			size += n.ask(consumer, ndn.Interest{Name: n.name("/origin/kept")})
			size += n.ask(consumer, ndn.Interest{Name: n.name(fmt.Sprint("/origin/once", i))})
		}
		return size
	})
}

func TestExplainFindsTheLatestVersion(t *testing.T) {
	t.Parallel()
	n, consumer := figuresNetwork(t)
	n.produce("/origin", 0)
	for _, name := range []string{"/origin/film/v=1/seg=0", "/origin/film/v=2/seg=0"} {
		n.ask(consumer, ndn.Interest{Name: n.name(name)})
	}
	for name, want := range map[string]string{"/origin/film": "/origin/film/v=2/seg=0", "/origin/film/v=1": "a later version has passed"} {
		if out, message := run(t, "explain", name, "--json", "--config", n.config("edge")); !bytes.Contains(out, []byte(want)) {
			t.Errorf("explain %s lacks %q: %s%s", name, want, out, message)
		}
	}
}

// Stock ndnd's put and cat, with chunks that four viewers read in turn. Starting the tools
// sets the pace, so the round is the default one, which a slow machine does not outlast.
func TestLiveVideoCrossesEachLinkOnce(t *testing.T) {
	const chunks, viewers, size = 25, 4, 100_000
	n := start(t, fork(30*size), harness.Options{Round: time.Second})
	n.allCreditHeld("edge")
	before := n.linkCost()
	for now := range chunks + viewers {
		if now < chunks {
			n.publish("origin", fmt.Sprint("/origin/live/", now), size)
		}
		for behind := viewers; behind > 0; behind-- {
			if chunk := now - behind; chunk >= 0 && chunk < chunks {
				out, err := tool(n.Socket([]string{"edge", "aside"}[behind%2]), "cat", fmt.Sprint("/origin/live/", chunk)).Output()
				must(t, errors.Join(err, unless(len(out) == size, "got %d bytes", len(out))))
			}
		}
	}
	var least float64
	for _, link := range fork(0).Links {
		least += link.Cost * chunks * size
	}
	cost := n.linkCost() - before
	t.Logf("the links cost %.3f times the least", cost/least)
	if cost > 1.1*least {
		t.Error("that is too much")
	}
}
