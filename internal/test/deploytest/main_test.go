package deploytest

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
)

var enabled = flag.Bool("deploy", false, "run the deployment tests")

const (
	// patience is how long a script may take. It is no target: it only ends a test that is stuck.
	patience = 15 * time.Minute
	topology = "examples/network.conf"
	nodes    = 10
	budget   = 1 << 20
)

// shell is a user's shell, in an empty folder outside the checkout.
type shell struct {
	t        *testing.T
	dir, bin string // bin is first on PATH
	checkout string
	env      []string
}

// newShell skips the test unless each of the commands in needs succeeds.
func newShell(t *testing.T, needs ...string) *shell {
	t.Helper()
	if !*enabled {
		t.Skip("skipped: run `make test-deploy`, or give -deploy")
	}
	for _, need := range needs {
		if exec.Command("sh", "-c", need).Run() != nil {
			t.Skipf("skipped: `%s` fails here", need)
		}
	}
	checkout, err := filepath.Abs("../../..")
	if err != nil {
		t.Fatal(err)
	}
	s := &shell{t: t, dir: t.TempDir(), bin: t.TempDir(), checkout: checkout}
	s.env = append(os.Environ(), "PATH="+s.bin+":"+os.Getenv("PATH"), "GOBIN="+s.bin, "CHECKOUT="+checkout, "PYTHONDONTWRITEBYTECODE=1")
	return s
}

const needRoot = `[ "$(id -u)" = 0 ]`

// The tests that use sudo are root already, on machines that may not have it.
const prelude = `sudo() { [ "$1" != -E ] || shift; "$@"; }` + "\n"

func (s *shell) try(script string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-eo", "pipefail", "-c", prelude+script)
	cmd.Dir, cmd.Env, cmd.WaitDelay = s.dir, s.env, time.Minute
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func (s *shell) run(script string) string {
	s.t.Helper()
	output, err := s.try(script)
	if err != nil {
		s.t.Fatalf("%s\n%v\n%s", script, err, output)
	}
	return output
}

// await repeats a script until it succeeds.
func (s *shell) await(script string) {
	s.t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(2 * time.Second) {
		output, err := s.try(script)
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			s.t.Fatalf("%s\n%v\n%s", script, err, output)
		}
	}
}

func (s *shell) logOnFailure(script string) {
	s.t.Cleanup(func() {
		if s.t.Failed() {
			output, _ := s.try(script)
			s.t.Log(output)
		}
	})
}

// install gives the shell the working tree's ndncache, and its folders deploy and examples.
func (s *shell) install() {
	s.t.Helper()
	s.run(`ln -s "$CHECKOUT/deploy" "$CHECKOUT/examples" .; cd "$CHECKOUT"` + "\n" + manual(s.t, "Installing")[0])
}

// blocks counts the scripts that the tests run under each heading of the manual.
var blocks = map[string]int{"Installing": 1, "Building packages": 1, "Docker Compose": 4, "Mininet": 1, "Mini-NDN": 1, "systemd": 3}

func readManual(t *testing.T) map[string][]string {
	t.Helper()
	text, err := os.ReadFile("../../../docs/operating/deploy.md")
	if err != nil {
		t.Fatal(err)
	}
	scripts := map[string][]string{}
	for section := range strings.SplitSeq(string(text), "\n## ") {
		heading, _, _ := strings.Cut(section, "\n")
		for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(section, -1) {
			scripts[heading] = append(scripts[heading], block[1])
		}
	}
	return scripts
}

func manual(t *testing.T, heading string) []string {
	t.Helper()
	scripts := readManual(t)[heading]
	if len(scripts) != blocks[heading] {
		t.Fatalf("docs/operating/deploy.md has %d scripts under %q, and the tests run %d", len(scripts), heading, blocks[heading])
	}
	return scripts
}

func TestEveryScriptOfTheManualHasATest(t *testing.T) {
	for heading := range readManual(t) {
		manual(t, heading)
	}
	for heading := range blocks {
		manual(t, heading)
	}
}

// The rows of `ndncache status`, and of the Mini-NDN example: node, credit, stored bytes and hits.
var (
	statusRow  = regexp.MustCompile(`(?m)^(\w+) +active +([\d.]+ ?\w+) +([\d.]+ ?\w+) +(\d+) `)
	exampleRow = regexp.MustCompile(`(?m)^(\w+) +(\d+) +(\d+) +(\d+)$`)
)

// checkShift wants every node in the output, and the only consumer with at least
// twice the tenth of the budget that it started with.
func checkShift(t *testing.T, output string, row *regexp.Regexp, consumer string) {
	t.Helper()
	t.Log(output)
	rows := row.FindAllStringSubmatch(output, -1)
	if len(rows) != nodes {
		t.Fatalf("%d active nodes, want %d", len(rows), nodes)
	}
	var total, held int64
	for _, r := range rows {
		credit, err := units.ParseSize(r[2])
		stored, storedErr := units.ParseSize(r[3])
		if err != nil || storedErr != nil {
			t.Fatalf("cannot read %q", r[0])
		}
		total += stored
		if r[1] == consumer && r[4] != "0" {
			held = min(credit, stored)
		}
	}
	if held < 2*budget/nodes {
		t.Errorf("%s has hits on %d bytes of the budget, want at least %d", consumer, held, 2*budget/nodes)
	}
	if total > budget+budget/100 { // the table rounds to three digits
		t.Errorf("the nodes store %d bytes, over the budget of %d", total, budget)
	}
}
