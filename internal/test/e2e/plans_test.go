package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/ops/rollout"
)

// fork has a way from edge through hub to origin, and a node off it.
func fork(budget int64) harness.Topology {
	topology := line(budget, "edge", "hub", "origin")
	topology.Links = append(topology.Links, harness.Link{A: "hub", B: "aside", Cost: 1})
	return topology
}

// origin serves as network.serve does, and counts the Interests that reach it.
func (n network) origin(node string) *atomic.Int64 {
	var asked atomic.Int64
	stop, err := n.Serve(node, "/"+node, func(name string) []byte {
		asked.Add(1)
		if strings.Contains(name, "missing") {
			return nil
		}
		return content(name)
	})
	must(n.t, err)
	n.t.Cleanup(stop)
	return &asked
}

func planFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "tonight.yaml")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// rollOut runs apply or pin, and returns its report and its message.
func (n network) rollOut(at string, args ...string) (report rollout.Report, message string) {
	n.t.Helper()
	stdout, message := run(n.t, append(args, "--json", "--config", n.config(at))...)
	if len(stdout) > 0 {
		must(n.t, json.Unmarshal(stdout, &report))
	}
	return report, message
}

func (n network) plans() []rollout.Standing {
	n.t.Helper()
	stdout, _ := run(n.t, "pins", "--json", "--config", n.config("edge"))
	var listing struct{ Plans []rollout.Standing }
	must(n.t, json.Unmarshal(stdout, &listing))
	return listing.Plans
}

const tonight = `
items:
  - {name: /origin/near, size: 1100, holders: [{node: hub}]}
  - {name: /origin/off, size: 1100, holders: [{node: aside, serves: {edge: 2}}]}
  - {name: /origin/missing, size: 1100, holders: [{node: aside, serves: {edge: 2}}]}
  - {name: /origin/unsized, holders: [{node: aside, serves: {edge: 2}}]}
  - {name: /origin/later, size: 1100, holders: [{node: aside, serves: {edge: 2}}]}
  - {name: /origin/last, size: 1100, holders: [{node: aside, serves: {edge: 2}}]}
`

func TestTheFirstRequestForAPlannedItemIsAHit(t *testing.T) {
	t.Parallel()
	n := start(t, fork(100_000), harness.Options{})
	asked, file := n.origin("origin"), planFile(t, tonight)

	if r, message := n.rollOut("edge", "apply", file, "--dry-run"); message != "" || len(r.Nodes) != 3 || len(n.plans()) > 0 || asked.Load() != 1 {
		t.Fatalf("the dry run: %+v, %s; %d Interests", r, message, asked.Load())
	}
	r, message := n.rollOut("edge", "apply", file)
	if len(r.Problems) != 1 || r.Problems[0].Name != "/origin/missing" || r.Complete || !strings.Contains(message, "not all of it is held") {
		t.Fatalf("%+v, %s", r, message)
	}
	if !strings.Contains(n.report("aside").GetProblem(), "1 pinned item") {
		t.Errorf("status does not show it: %v", n.report("aside"))
	}
	file = planFile(t, strings.Replace(tonight, "  - {name: /origin/missing", "#", 1))
	r, message = n.rollOut("edge", "apply", file)
	if !r.Complete || r.Nodes[0].ReleasedPins != 1 || r.Nodes[0].HeldPins != 4 {
		t.Fatalf("%+v, %s", r, message)
	}

	before := asked.Load()
	r, message = n.rollOut("hub", "apply", file)
	if !r.Complete || r.Nodes[0].NewPins != 0 {
		t.Fatalf("repeated: %+v, %s", r, message)
	}
	for _, name := range []string{"near", "off", "unsized"} {
		n.fetch("edge", "/origin/"+name)
	}
	if hub, aside, edge := n.report("hub"), n.report("aside"), n.report("edge"); asked.Load() != before || hub.GetHits() != 1 || aside.GetHits() != 2 || edge.GetSteered() != 2 {
		t.Fatalf("the origin was asked %d times\n%v\n%v\n%v", asked.Load()-before, hub, aside, edge)
	}

	// With the holder hung and then dead, Interests take the usual path.
	must(t, n.SignalAgent("aside", syscall.SIGSTOP))
	n.fetch("edge", "/origin/later")
	must(t, n.SignalAgent("aside", syscall.SIGKILL))
	n.fetch("edge", "/origin/last")
	_, message = n.rollOut("edge", "apply", file)
	if !strings.Contains(message, "node aside has a part in the plan, but does not answer") {
		t.Errorf("with a holder down: %s", message)
	}
	n.restart("aside")
	allHeld := func() error {
		plans := n.plans()
		return unless(len(plans) == 3 && plans[0].HeldPins == 4 && plans[1].State == "done" && n.report("aside").GetStoredItems() == 4, "%+v", plans)
	}
	eventually(t, allHeld)
	_, message = run(t, "store", "purge", "/", "--config", n.config("edge"))
	must(t, unless(message == "", "%s", message))
	eventually(t, allHeld)

	stdout, _ := run(t, "unpin", "/origin/off", "--config", n.config("edge"))
	if plans := n.plans(); string(stdout) != "Released 1 pin and 1 steer.\n" || plans[0].Pins != 3 || plans[1].Steers != 3 {
		t.Errorf("%s%+v", stdout, plans)
	}
	run(t, "unpin", "--plan", "tonight", "--config", n.config("edge"))
	eventually(t, func() error {
		return unless(len(n.plans()) == 0 && n.report("aside").GetPinnedBytes() == 0, "%+v", n.plans())
	})
}

func TestSteeringToANodeThatLacksTheItemFallsBack(t *testing.T) {
	t.Parallel()
	n := start(t, fork(100_000), harness.Options{})
	n.origin("origin")
	// Each is told that the other holds it, and neither has the credit to.
	for holder, served := range map[string]string{"edge": "aside", "aside": "edge"} {
		_, message := run(t, "drain", "--config", n.config(holder))
		must(t, unless(message == "", "%s", message))
		n.rollOut(holder, "pin", "/origin/b", "--plan", holder, "--size", "1100", "--serves", served, "--wait=false")
	}
	eventually(t, func() error {
		var states []string
		for _, p := range n.plans() {
			states = append(states, fmt.Sprint(p.State, p.Problems))
		}
		want := "fetching[{aside /origin/b waiting for credit}] done[] done[] fetching[{edge /origin/b waiting for credit}]"
		return unless(strings.Join(states, " ") == want, "%v", states)
	})
	n.fetch("edge", "/origin/b")
	if edge := n.report("edge"); edge.GetSteered() != 1 || edge.GetSteeredFallbacks() != 1 || n.report("aside").GetSteered() != 0 {
		t.Errorf("%v", edge)
	}
}

func TestAPlanThatDoesNotFitIsRefusedWhole(t *testing.T) {
	t.Parallel()
	topology := fork(100_000)
	topology.Nodes[1].Capacity = new(int64(5000))
	topology.Tenants = []harness.Tenant{{Name: "films", Prefix: "/origin/films", Lease: 20_000, Reactive: new(0.5)}}
	n := start(t, topology, harness.Options{})
	for items, want := range map[string]string{
		"{name: /origin/films/a, size: 6000, holders: [{node: edge}, {node: aside}]}": `"films" would have 12000 bytes (11.7 KiB) pinned, and its lease less its reactive share of 0.5 is 10000 bytes`,
		"{name: /origin/a, size: 80001, holders: [{node: edge}]}":                     "80002 bytes (78.1 KiB) pinned, and the leases leave 80000 bytes",
		"{name: /origin/a, size: 5001, holders: [{node: hub}]}":                       "node hub would hold 5001 bytes (4.9 KiB), and its capacity is 5000 bytes",
		"{name: /origin/a, size: 1, holders: [{node: hbu}]}":                          `the cluster has no node "hbu"`,
		"{name: /origin/a, size: 1, holders: []}":                                     "tonight.yaml:1: items[1].holders: missing",
	} {
		file := planFile(t, "items: [{name: /origin/small, size: 1, holders: [{node: edge}]}, "+items+"]")
		if _, message := n.rollOut("edge", "apply", file); !strings.Contains(message, want) || len(n.plans()) > 0 {
			t.Errorf("%s: %s", items, message)
		}
	}
}

// A real ndnd producer versions and segments its object.
func TestPinningAnObjectAtAnHourAndARate(t *testing.T) {
	t.Parallel()
	n := start(t, line(1<<20, "edge", "origin"), harness.Options{})
	film := bytes.Repeat([]byte("frame"), 80_000)
	put := tool(n.Socket("origin"), "put", "/origin/film")
	put.Stdin = bytes.NewReader(film)
	stopProducer := background(t, put)
	eventually(t, func() error { return unless(n.nextHops("origin", "/origin/film") > 0, "the producer has no route") })

	due := time.Now().Add(4 * time.Second).Truncate(time.Second)
	r, message := n.rollOut("edge", "pin", "/origin/film", "--at", due.Format(time.RFC3339), "--rate", "200kB/s")
	if message != "" || r.Nodes[0].PlannedBytes < int64(len(film)) {
		t.Fatalf("%+v, %s", r, message)
	}
	must(t, n.SignalAgent("edge", syscall.SIGKILL))
	n.restart("edge")
	eventually(t, func() error {
		plan := n.plans()[0]
		if elapsed := time.Since(due).Seconds(); float64(plan.HeldBytes) > max(elapsed*200_000+20_000, 0) {
			t.Fatalf("%d bytes are held %.2f s after its hour", plan.HeldBytes, elapsed)
		}
		return unless(plan.HeldPins == 1 && plan.HeldBytes > int64(len(film)), "%+v", plan)
	})
	listing, _ := run(t, "store", "ls", "/origin/film", "--json", "--config", n.config("edge"))
	var held struct{ Items []struct{ Name string } }
	must(t, json.Unmarshal(listing, &held))
	_ = stopProducer(os.Kill)
	object, _, _ := strings.Cut(held.Items[len(held.Items)-1].Name, "/seg=")
	if got, err := tool(n.Socket("edge"), "cat", object).Output(); err != nil || !bytes.Equal(got, film) {
		t.Errorf("with the producer gone, %s gave %d bytes: %v", object, len(got), err)
	}
}

func TestPinsOnDiskComeBackWithoutFetching(t *testing.T) {
	t.Parallel()
	topology := line(100_000, "edge", "origin")
	topology.Tenants = []harness.Tenant{{Name: "films", Prefix: "/origin/films", Lease: 10_000}}
	n := start(t, topology, harness.Options{EditAgent: func(_, yaml string) string { return yaml + "store: {dir: store, memory: 0}\n" }})
	asked := n.origin("origin")
	for _, name := range []string{"/origin/films/a", "/origin/films/b"} {
		if r, message := n.rollOut("edge", "pin", name); !r.Complete {
			t.Fatalf("%+v, %s", r, message)
		}
	}
	eventually(t, func() error { // a crash loses what has yet to be written
		onDisk, _ := contentstore.DiskBytes(filepath.Join(n.Dir("edge"), "store"))
		return unless(onDisk > 2*int64(len(content("a"))), "%d bytes are on disk", onDisk)
	})
	n.sweep("edge", "origin/films", 50)
	before := asked.Load()
	must(t, n.SignalAgent("edge", syscall.SIGKILL))
	n.restart("edge")
	eventually(t, func() error { return unless(n.plans()[0].HeldPins == 2, "%+v", n.plans()) })
	n.fetch("edge", "/origin/films/a")
	n.fetch("edge", "/origin/films/b")
	if films := n.tenant("edge", "films"); asked.Load() != before || films.GetHits() != 2 || films.GetPinnedBytes() < 2000 {
		t.Errorf("the origin was asked %d times; %v", asked.Load()-before, films)
	}
}
