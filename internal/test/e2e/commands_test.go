package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/ndncache/ndncache/internal/test/fixtures"
)

const fourInLine = `budget: 40MB
links: [{a: a, b: b, cost: 1}, {a: b, b: c, cost: 1}, {a: c, b: d, cost: 1}]
items: [{name: /film, origin: d, size: 5MB}]
demand: [{node: a, item: /film, rate: 0.1}]
`

// statusJSON holds the keys that scripts rely on.
type statusJSON struct {
	BudgetBytes int64 `json:"budget_bytes"`
	Nodes       []struct {
		Name         string
		Alive        bool
		CreditBytes  int64 `json:"credit_bytes"`
		StoredBytes  int64 `json:"stored_bytes"`
		Hits, Misses int64
	}
	Unconfirmed []string
}

func runJSON[T any](t *testing.T, args ...string) (result T) {
	t.Helper()
	stdout, message := run(t, append(args, "--json")...)
	if message != "" {
		t.Fatal(message)
	}
	must(t, json.Unmarshal(stdout, &result))
	return result
}

// testbedUp runs `testbed up --idle` on fourInLine until it is ready.
func testbedUp(t *testing.T, flags ...string) (dir string, stop func(os.Signal) error) {
	t.Helper()
	dir, err := os.MkdirTemp("", "up") // the test's own folder may be too long for a socket
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	scenario := filepath.Join(dir, "line.yaml")
	must(t, os.WriteFile(scenario, []byte(fourInLine), 0o600))
	return dir, awaitReady(t, exec.Command(ndncache, append([]string{"testbed", "up", scenario, "--dir", dir, "--idle"}, flags...)...))
}

// awaitReady starts a testbed's command.
func awaitReady(t *testing.T, cmd *exec.Cmd) (stop func(os.Signal) error) {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.StdoutPipe()
	must(t, err)
	stop = background(t, cmd)
	if line, _ := bufio.NewReader(stdout).ReadString('\n'); line != "ready\n" {
		t.Fatalf("it printed %q and ended with %v: %s", line, stop(os.Kill), &stderr)
	}
	return stop
}

func TestStockToolsMoveAFileAcrossThreeHops(t *testing.T) {
	t.Parallel()
	dir, stop := testbedUp(t, "--round", "200ms")
	socket, config := filepath.Join(dir, "a", "nfd.sock"), filepath.Join(dir, "b", "agent.yaml")
	file := make([]byte, 5_000_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(file)
	put := tool(filepath.Join(dir, "d", "nfd.sock"), "put", "/film")
	put.Stdin = bytes.NewReader(file)
	stopPut := background(t, put)

	cat := func(name string) (version string, err error) {
		var stderr bytes.Buffer
		cmd := tool(socket, "cat", name)
		cmd.Stderr = &stderr
		got, err := cmd.Output()
		if err == nil && !bytes.Equal(got, file) {
			t.Fatalf("%d bytes came back, and they are not the file", len(got))
		}
		return regexp.MustCompile(`/film/v=\d+`).FindString(stderr.String()), unless(err == nil, "%v: %s", err, &stderr)
	}
	hits := func() (total int64) {
		for _, node := range runJSON[statusJSON](t, "status", "--config", config).Nodes {
			total += node.Hits
		}
		return total
	}
	var version string
	eventually(t, func() (err error) { version, err = cat("/film"); return err }) // until put has announced it
	before := hits()
	_, err := cat("/film")
	must(t, err)
	_ = stopPut(os.Interrupt)
	_, err = cat(version) // the metadata that finds the version must be fresh, and soon is not
	must(t, err)
	if segments := int64(len(file) / 8000); hits()-before < 2*segments {
		t.Errorf("%d hits for two fetches of %d segments", hits()-before, segments)
	}

	cut := runJSON[statusJSON](t, "budget", "set", "1MiB", "--config", config)
	var stored int64
	for _, node := range cut.Nodes {
		stored += node.StoredBytes
	}
	if cut.BudgetBytes != 1<<20 || stored > 1<<20 || len(cut.Unconfirmed) > 0 || len(cut.Nodes) != 4 || !cut.Nodes[3].Alive {
		t.Errorf("after the cut: %+v", cut)
	}
	must(t, stop(syscall.SIGTERM))
	if _, message := run(t, "status", "--config", config); !strings.Contains(message, "does not answer") {
		t.Errorf("status of a stopped testbed: %s", message)
	}
}

func processStatus(pid int, field string) int {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := regexp.MustCompile(field + `:\s+(\d+)`).FindSubmatch(text)
	if match == nil { // it has ended, or is a zombie
		return 0
	}
	n, _ := strconv.Atoi(string(match[1]))
	return n
}

func children(pid int) (pids []int) {
	all, _ := filepath.Glob("/proc/[0-9]*")
	for _, path := range all {
		if other, _ := strconv.Atoi(filepath.Base(path)); processStatus(other, "PPid") == pid {
			pids = append(pids, other)
		}
	}
	return pids
}

func readPID(t *testing.T, path string) int {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	must(t, err)
	return pid
}

func TestIdleAgentsAreSmallAndAKilledTestbedLeavesNothing(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("skipped: it reads /proc")
	}
	dir, stop := testbedUp(t)
	var pids []int
	for _, node := range []string{"a", "b", "c", "d"} {
		agent := readPID(t, filepath.Join(dir, node, "agent.pid"))
		watchdog := children(agent)
		if len(watchdog) != 1 {
			t.Fatalf("the agent of %s has the children %v", node, watchdog)
		}
		// The watchdog runs the same file, whose pages are counted once.
		private := processStatus(agent, "RssAnon") + processStatus(watchdog[0], "RssAnon")
		mapped := processStatus(agent, "RssFile")
		t.Logf("the agent of %s and its watchdog hold %d kB of their own, and %d kB of the program", node, private, mapped)
		if (private*1024 > 20e6 || (private+mapped)*1024 > 50e6) && !racing {
			t.Error("that is over 20 MB of their own, or 50 MB in all")
		}
		pids = append(pids, agent, watchdog[0], readPID(t, filepath.Join(dir, node, "forwarder.pid")))
	}
	if _, message := run(t, "testbed", "up", "--dir", dir); !strings.Contains(message, "already running") {
		t.Errorf("a second testbed in the folder: %s", message)
	}
	must(t, syscall.Kill(pids[0], syscall.SIGSTOP))
	_ = stop(os.Kill)
	for _, pid := range pids {
		eventually(t, func() error { return unless(processStatus(pid, "VmRSS") == 0, "process %d is left", pid) })
	}
}

type demoJSON struct {
	BudgetBytes int64 `json:"budget_bytes"`
	Runs        []struct {
		Policy                    string
		Ratio                     float64
		HitRatio                  float64 `json:"hit_ratio"`
		PeakBytes                 int64   `json:"peak_bytes"`
		ProbeBytes                int64   `json:"probe_bytes"`
		ConsensusBytes            int64   `json:"consensus_bytes"`
		Requests, Failed, Corrupt int64
	}
}

func TestDemoMeetsItsTargets(t *testing.T) {
	command := []string{"demo", "--rounds", "70"}
	if racing {
		command = append(command, "--round", racingRound.String())
	}
	demo := runJSON[demoJSON](t, command...)
	stock, game := demo.Runs[0], demo.Runs[1]
	t.Logf("%+v", demo)
	if stock.Policy != "stock" || game.Policy != "game" || game.Ratio < 1 || game.Ratio < 1.3*stock.Ratio {
		t.Error("the agents must save more than the best fixed placement, and 1.3 times what stock stores save")
	}
	for _, r := range demo.Runs {
		if r.PeakBytes > demo.BudgetBytes || r.PeakBytes < demo.BudgetBytes*9/10 || r.Requests != stock.Requests || r.Failed+r.Corrupt > 0 || r.HitRatio <= 0 {
			t.Errorf("the %s run", r.Policy)
		}
	}
	if game.ProbeBytes == 0 || game.ConsensusBytes == 0 {
		t.Error("control traffic is not measured")
	}
}

func TestSimulatorAgreesWithTheLiveNetwork(t *testing.T) {
	scenario := fixtures.Path(t, "scenarios/abilene.json")
	live := runJSON[demoJSON](t, "demo", scenario, "--rounds", "100").Runs[1].Ratio
	simulated := runJSON[struct{ Ratio float64 }](t, "sim", scenario, "--policy", "game", "--rounds", "100", "--seed", "1").Ratio
	t.Logf("live %.3f, simulated %.3f", live, simulated)
	if live < 0.95*simulated || live > 1.05*simulated {
		t.Error("they differ by more than 5%")
	}
}

func TestBadConfigurationIsRefusedAtStart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "agent.yaml")
	must(t, os.WriteFile(path, []byte("name: a\nbugdet: 1GiB\n"), 0o600))
	if _, message := run(t, "agent", "--config", path); !strings.Contains(message, path+":2:") || !strings.Contains(message, "budget") {
		t.Errorf("got %s", message)
	}
}

func TestSimulatorAgreesWithTheLiveNetworkOnChangingDemand(t *testing.T) {
	if !*evaluate {
		t.Skip("takes minutes: add -evaluate")
	}
	type result struct{ Saved float64 }
	for _, kind := range []string{"news", "live"} {
		input := []string{"metro:3x4", "--demand", kind, "--budget", "2%"}
		live := runJSON[struct{ Runs []result }](t, slices.Concat([]string{"demo", "--rounds", "600"}, input)...).Runs[1].Saved
		simulated := runJSON[result](t, append([]string{"sim"}, input...)...).Saved
		t.Logf("%s: live %.3f, simulated %.3f", kind, live, simulated)
		if live < 0.95*simulated || live > 1.05*simulated {
			t.Error("they differ by more than 5%")
		}
	}
}
