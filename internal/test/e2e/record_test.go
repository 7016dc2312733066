package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/lab/testbed"
)

// The demo's network plays its demand while record listens. The links' own counters
// then say what it saved, which the simulator must repeat from the trace.
func TestARecordingReplaysAsItWasLived(t *testing.T) {
	const rounds = 160
	round := 100 * time.Millisecond
	if racing {
		round = racingRound
	}
	s := testbed.Builtin()
	live, err := testbed.Up(t.Context(), s, testbed.Options{Options: harness.Options{Binary: ndncache, Rule: "game", Round: round}})
	must(t, err)
	defer live.Close()
	dir := t.TempDir()
	network, trace := filepath.Join(dir, "network.json"), filepath.Join(dir, "requests.csv")
	var text bytes.Buffer
	must(t, errors.Join(s.Write(&text), os.WriteFile(network, text.Bytes(), 0o600)))

	record := exec.Command(ndncache, "record", "--for", "1h", "--hash", "--out", trace, "--config", filepath.Join(live.Dir("city"), "agent.yaml"))
	stop := background(t, record)
	time.Sleep(time.Second) // for it to reach the nodes
	lived, err := live.Measure(t.Context(), testbed.Trial{Seed: 1, Rounds: rounds, Progress: func(float64) {}})
	must(t, err)
	time.Sleep(time.Second) // for the last packets to be sent
	must(t, stop(os.Interrupt))

	replayed := runJSON[struct {
		Saved    float64
		Requests int64
	}](t, "sim", network, "--trace", trace, "--trace-clock", "--rounds", fmt.Sprint(rounds))
	t.Logf("live: %d requests, %.3f saved; replayed: %+v", lived.Requests, lived.Saved, replayed)
	if math.Abs(replayed.Saved/lived.Saved-1) > 0.05 || math.Abs(float64(replayed.Requests)/float64(lived.Requests)-1) > 0.01 {
		t.Error("they differ by more than 5%, or requests are missing")
	}
	if written, err := os.ReadFile(trace); err != nil || bytes.Contains(written, []byte("/studio")) {
		t.Errorf("the names are not hashed (%v)", err)
	}
}

func TestOnlyAnOperatorRecords(t *testing.T) {
	t.Parallel()
	n := start(t, line(1000, "edge", "origin"), harness.Options{})
	out := filepath.Join(t.TempDir(), "requests.csv")
	_, message := run(t, "record", "--for", "1s", "--out", out, "--operator", filepath.Join(n.Dir("edge"), "node.pem"), "--config", n.config("edge"))
	if !strings.Contains(message, "operator's credential") {
		t.Errorf("got %q", message)
	}
}
