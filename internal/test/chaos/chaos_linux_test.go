package chaos

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/base/units"
)

var (
	duration = flag.Duration("chaos", 0, "run the chaos test for this long, at least 1m")
	seedFlag = flag.Uint64("chaos.seed", 0, "seed of the faults and requests (default: a new one)")
	rate     = flag.Float64("chaos.rate", 200, "requests a second, in all")
	round    = flag.Duration("chaos.round", 500*time.Millisecond, "length of the game's round")
	diskFlag = flag.Int("chaos.disks", 6, "nodes with a disk tier, from 4 to 8")
	keep     = flag.Bool("chaos.keep", false, "keep the logs and files of a run that passes too")
)

const (
	// dirVariable marks the copy of the test that runs in its own namespace.
	dirVariable = "NDNCACHE_CHAOS_DIR"

	regained = 0.95 // of the gain before the faults
	// leastGain is the share of the uncached cost below which stores hardly work,
	// and regaining it would show nothing.
	leastGain = 0.2
	// settleSteps is how often the gain is shown on its way back.
	settleSteps = 6
)

// The parts of a run, in order, as shares of its duration.
const (
	warmShare    = 0.15
	measureShare = 0.10 // before the faults, and again at the end
	faultShare   = 0.55
	settleShare  = 0.10
)

func TestChaos(t *testing.T) {
	if *duration == 0 {
		t.Skip("it takes minutes: run `make chaos`, or give -chaos DURATION")
	}
	if *duration < time.Minute || *diskFlag < len(sites)/2 || *diskFlag > len(sites) || !(*rate >= 100 && *rate <= 10_000) {
		t.Fatal("give -chaos of at least 1m, -chaos.disks from 4 to 8, and -chaos.rate from 100 to 10000")
	}
	if dir := os.Getenv(dirVariable); dir != "" {
		run(t, dir)
	} else {
		isolate(t)
	}
}

// isolate runs this test again in a new network namespace, the nodes' router.
func isolate(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("it needs root, to make network namespaces")
	}
	for tool, from := range map[string]string{"ip": "iproute2", "nft": "nftables"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("it needs %s: install %s", tool, from)
		}
	}
	probe := exec.Command("nft", "add table ip probe")
	probe.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNET}
	if output, err := probe.CombinedOutput(); err != nil {
		t.Skipf("it needs nftables in a network namespace, which this system refuses: %v %s", err, output)
	}
	runtime.LockOSThread() // a death signal belongs to a thread
	defer runtime.UnlockOSThread()
	check(t, unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0))

	dir, err := os.MkdirTemp("", "chaos")
	check(t, err)
	defer func() {
		if t.Failed() || *keep {
			fmt.Println("The nodes' logs and files are in", dir)
		} else {
			check(t, os.RemoveAll(dir))
		}
	}()
	_, err = harness.Build(t.Context(), dir)
	check(t, err)
	args := []string{"-test.run=^TestChaos$", fmt.Sprint("-test.timeout=", *duration+10*time.Minute)}
	flag.Visit(func(f *flag.Flag) {
		if strings.HasPrefix(f.Name, "chaos") {
			args = append(args, "-"+f.Name+"="+f.Value.String())
		}
	})
	cmd := exec.Command(os.Args[0], args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), dirVariable+"="+dir), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	check(t, cmd.Run())
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// await polls until the condition returns nil, or gives its last error.
func await(patience time.Duration, condition func() error) error {
	for start := time.Now(); ; time.Sleep(100 * time.Millisecond) {
		if err := condition(); err == nil || time.Since(start) > patience {
			return err
		}
	}
}

// logf stamps a line as the agents stamp theirs.
func logf(format string, args ...any) {
	fmt.Printf(time.Now().Format("15:04:05.000 ")+format+"\n", args...)
}

func share(of float64) time.Duration { return time.Duration(of * float64(*duration)) }

// experiment is the running parts of the test.
type experiment struct {
	t       *testing.T
	network *network
	load    *load
	monitor *monitor
	waits   map[faultKind][]time.Duration // the longest of each fault
}

func run(t *testing.T, dir string) {
	if interfaces, err := net.Interfaces(); err != nil || slices.ContainsFunc(interfaces, func(i net.Interface) bool { return i.Flags&net.FlagUp != 0 }) {
		t.Fatalf("this is not a new network namespace: unset %s", dirVariable)
	}
	seed := *seedFlag
	if seed == 0 {
		seed = 1 + rand.Uint64N(1e6)
	}
	logf("seed %d: %d nodes, %d with disks, %v requests a second for %v", seed, len(sites), *diskFlag, *rate, *duration)
	e := &experiment{t: t, waits: map[faultKind][]time.Duration{}}
	e.network = newNetwork(t, filepath.Join(dir, "ndncache"), filepath.Join(dir, "nodes"))
	e.monitor = newMonitor(t, e.network)
	e.network.startAll()
	e.load = newLoad(t, e.network, seed)

	ctx, stop := context.WithCancel(t.Context())
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	workers.Go(func() { e.monitor.run(ctx) })
	check(t, await(time.Minute, e.monitor.healthy))
	workers.Go(func() { e.load.run(ctx, *rate) })

	time.Sleep(share(warmShare))
	e.load.rewind() // so that chance in the requests does not count
	before := e.measure(share(measureShare))
	logf("before the faults the stores save %.1f%%", 100*before.saved)
	for faults, end := newSchedule(seed), time.Now().Add(share(faultShare)); time.Now().Before(end); {
		e.inflict(faults.next())
	}
	settled := time.Now().Add(share(settleShare))
	e.expect(e.monitor.restoreBudget())
	for left := settleSteps; left > 0 && time.Until(settled) > time.Second; left-- {
		m := e.measure(time.Until(settled) / time.Duration(left))
		logf("settling: the stores save %.1f%%", 100*m.saved)
	}
	e.load.rewind()
	after := e.measure(share(measureShare))
	e.expect(await(10*time.Second, e.monitor.healthy))
	reclaimed := e.loseTwo()
	stop()
	workers.Wait()
	e.network.stopAll()
	e.expect(e.monitor.disks.audit())
	e.summarise(seed, before, after, reclaimed)
}

// expect fails the test on an error, and lets it go on.
func (e *experiment) expect(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Error(err)
	}
}

// measurement describes a time with no faults.
type measurement struct {
	saved   float64 // the share of the uncached cost
	longest time.Duration
}

// measure compares all bytes that the router carries between neighbours, headers
// and control traffic included, with what the Data alone would cost uncached.
func (e *experiment) measure(length time.Duration) measurement {
	cost, start := e.network.router.cost(), time.Now()
	time.Sleep(length)
	cost, end := e.network.router.cost()-cost, time.Now()
	var m measurement
	var uncached float64
	for _, f := range e.load.finished() {
		if f.end.After(start) && f.end.Before(end) && !f.failed {
			uncached += itemSize * e.network.paths.To(f.origin).Distance[f.node]
			m.longest = max(m.longest, f.end.Sub(f.start))
		}
	}
	m.saved = 1 - cost/uncached
	return m
}

func (e *experiment) summarise(seed uint64, before, after measurement, reclaimed reclaiming) {
	var failed, corrupt int
	fetches, m := e.load.finished(), e.monitor
	for _, f := range fetches {
		if f.failed {
			failed++
		} else if f.corrupt {
			corrupt++
		}
	}
	if failed+corrupt > 0 {
		e.t.Errorf("%d fetches were corrupt, and %d had no answer in %v", corrupt, failed, giveUpAfter)
	}
	if !(before.saved >= leastGain && after.saved >= regained*before.saved) {
		e.t.Errorf("the stores saved %.3f before the faults and %.3f after: want at least %v, and then %v of that", before.saved, after.saved, leastGain, regained)
	}
	peak, changes := m.disks.peak()
	if peak > 1 {
		e.t.Errorf("the files held %.2f%% of the budget in force", 100*peak)
	}
	line := func(name, format string, args ...any) {
		fmt.Printf("%-22s"+format+"\n", append([]any{name}, args...)...)
	}
	fmt.Println()
	line("seed", "%d", seed)
	line("fetches", "%d, %d corrupt, %d unanswered, %d not sent behind stalled ones", len(fetches), corrupt, failed, e.load.skipped)
	line("budget", "%s, changed %d times; the peaks are shares of the one in force", units.FormatSize(budget), m.changes)
	line("  as reported", "%.2f%% stored and %.2f%% as credit, in %d samples", 100*m.peakStored, 100*m.peakCredit, m.samples)
	line("  in files", "%.2f%% on %d of %d nodes, at %d instants after a change", 100*peak, *diskFlag, len(sites), changes)
	line("  in files and memory", "%.2f%%, with the other nodes as reported", 100*m.peakMixed)
	line("largest agent", "%s of anonymous RSS (limit %s)", units.FormatSize(m.peakRSS), units.FormatSize(rssLimit))
	line("machine", "kept the test itself waiting for up to %v", e.load.lag.Round(time.Millisecond))
	line("longest fetch", "%v before the faults and %v after", before.longest.Round(time.Millisecond), after.longest.Round(time.Millisecond))
	for _, kind := range slices.Sorted(maps.Keys(e.waits)) {
		limit := "limit " + kind.limit().String()
		if kind.outage() {
			limit = "from the outage's end"
		}
		line("  "+string(kind), "%v, the worst of %d (%s)", slices.Max(e.waits[kind]).Round(time.Millisecond), len(e.waits[kind]), limit)
	}
	line("cost saved", "%.1f%% before and %.1f%% after: %.1f%% regained (at least %v%%)", 100*before.saved, 100*after.saved, 100*after.saved/before.saved, 100*regained)
	line("two nodes lost", "with %s of credit; the others had it after %v, and had filled it after %v (limit %v)",
		units.FormatSize(reclaimed.lost), reclaimed.credit.Round(time.Second), reclaimed.stored.Round(time.Second), 2*lease)
	for _, kind := range faultKinds {
		if e.waits[kind] == nil {
			line("not tried", "%s: the run was too short", kind)
		}
	}
}
