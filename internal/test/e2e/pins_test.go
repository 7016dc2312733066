package e2e

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/harness"
)

// publish has a real ndnd producer version and segment an object.
func (n network) publish(node, name string, size int) {
	put := tool(n.Socket(node), "put", name)
	put.Stdin = bytes.NewReader(make([]byte, size))
	background(n.t, put)
	eventually(n.t, func() error { return unless(n.nextHops(node, name) > 0, "the producer has no route") })
}

func (n network) mustRun(args ...string) {
	n.t.Helper()
	_, message := run(n.t, append(args, "--config", n.config("edge"))...)
	must(n.t, unless(message == "", "%s", message))
}

// holds waits until a plan of one node has so many pins held, and so many bytes at least.
func (n network) holds(name string, pins uint32, size int64) {
	n.t.Helper()
	eventually(n.t, func() error {
		plans := n.plans()
		for _, p := range plans {
			if p.Plan == name && p.HeldPins == pins && p.HeldBytes >= size {
				return nil
			}
		}
		return fmt.Errorf("%+v", plans)
	})
}

// The first packet to answer for an object may be its short last segment, or the
// metadata that an earlier viewer left in a store.
func TestAnObjectIsMeasuredAndHeldWhole(t *testing.T) {
	t.Parallel()
	for _, watched := range []bool{false, true} {
		t.Run(fmt.Sprint("watched=", watched), func(t *testing.T) {
			t.Parallel()
			const size = 400_100
			n := start(t, line(2<<20, "edge", "origin"), harness.Options{})
			n.publish("origin", "/origin/film", size)
			if watched {
				n.allCreditHeld("edge")
				must(t, tool(n.Socket("edge"), "cat", "/origin/film").Run())
			}
			r, message := n.rollOut("edge", "pin", "/origin/film")
			if !r.Complete || r.Nodes[0].HeldBytes < size || r.Nodes[0].PlannedBytes < size || r.Nodes[0].PlannedBytes > size*1.1 {
				t.Fatalf("%+v, %s", r, message)
			}
		})
	}
}

// Its first segments are lost and cannot be fetched for a while; the rest stay pinned.
func TestAPinThatLostItsStartComesBack(t *testing.T) {
	t.Parallel()
	n := start(t, line(150_000, "edge", "origin"), harness.Options{})
	stop := n.serve("origin")
	n.mustRun("pin", "/origin/film", "--segments", "0-127")
	stop()
	n.mustRun("store", "purge", "/origin/film/seg=0")
	eventually(t, func() error { return unless(n.plans()[0].FailedPins == 1, "%+v", n.plans()) })
	n.serve("origin")
	n.holds("pins", 1, 128_000)
}

func TestAPlanThatCannotBeMeasuredIsRefused(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "edge", "origin"), harness.Options{})
	n.serve("origin")
	n.allCreditHeld("edge")
	n.fetch("edge", "/origin/film/seg=0") // which names no last segment
	if _, message := n.rollOut("edge", "pin", "/origin/film"); !strings.Contains(message, "give its size; nothing was changed") || len(n.plans()) > 0 {
		t.Error(message)
	}
}

func TestSegmentsThatLeaveAPlanGiveTheirRoomBack(t *testing.T) {
	t.Parallel()
	n := start(t, line(36_000, "edge", "origin"), harness.Options{})
	n.serve("origin")
	n.mustRun("apply", planFile(t, "items: [{name: /origin/a, segments: 0-31, holders: [{node: edge}]}]"))
	n.mustRun("apply", "--wait=false", planFile(t, `items:
  - {name: /origin/a, segments: 0-15, holders: [{node: edge}]}
  - {name: /origin/b, segments: 0-15, holders: [{node: edge}]}`))
	n.holds("tonight", 2, 32_000)
}

func TestASlowPlanHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	n := start(t, line(1<<20, "edge", "origin"), harness.Options{})
	n.serve("origin")
	n.mustRun("pin", "/origin/film", "--segments", "0-199", "--plan", "slow", "--rate", "1kB/s", "--wait=false")
	n.mustRun("pin", "/origin/a")
	n.mustRun("store", "purge", "/origin/a")
	eventually(t, func() error {
		listing, _ := run(t, "store", "ls", "/origin/a", "--json", "--config", n.config("edge"))
		return unless(strings.Contains(string(listing), `"/origin/a"`), "it is not fetched again: %s", listing)
	})
}
