// Package doctor examines one node, whether or not its agent is running, and
// names a cure for each fault. It changes nothing.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/host"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/daemon/statefile"
	"github.com/ndncache/ndncache/internal/format/config"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	callTimeout = 3 * time.Second
	// minFree is the free space below which saving the state is at risk.
	minFree = 16 << 20
)

// Check is one finding. A check that an earlier failure makes impossible is left out.
type Check struct {
	Name   string `json:"name"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
}

type examination struct {
	config     *config.Agent
	credential *pki.Credential
	own        *pb.NodeStatus // nil unless the agent answers
	checks     []Check
}

// run records a check, and reports whether it passed.
func (e *examination) run(name string, check func() (string, error)) bool {
	detail, err := check()
	if err != nil {
		detail = err.Error()
	}
	e.checks = append(e.checks, Check{name, err == nil, detail})
	return err == nil
}

// Examine checks the node that a configuration file describes.
func Examine(ctx context.Context, configFile string) []Check {
	e := &examination{}
	if !e.run("configuration", func() (_ string, err error) {
		e.config, err = config.LoadAgent(configFile)
		return configFile, err
	}) {
		return e.checks
	}
	e.run("certificate", e.certificate)
	canCall := e.credential != nil || e.config.Security.Plaintext
	if canCall && !e.run("agent", func() (string, error) { return e.agent(ctx) }) && e.retired() {
		return []Check{e.checks[0], {"ledger", true, "this node has been retired, so its agent stays stopped"}}
	}
	e.examineForwarder()
	if canCall {
		e.run("neighbours", func() (string, error) { return e.neighbours(ctx) })
	}
	e.run("disk", e.disk)
	e.run("ledger", e.ledger)
	e.addFaults()
	return e.checks
}

// addFaults fails a check for each kind of fault that the agent reports of itself.
func (e *examination) addFaults() {
	for _, kind := range finding.Kinds {
		details := finding.Of(e.own, kind)
		if len(details) == 0 {
			continue
		}
		check := Check{string(kind), false, strings.Join(details, "; ")}
		if i := slices.IndexFunc(e.checks, func(c Check) bool { return c.Name == check.Name }); i < 0 {
			e.checks = append(e.checks, check)
		} else if e.checks[i].OK {
			e.checks[i] = check
		}
	}
}

func (e *examination) certificate() (string, error) {
	if e.config.Security.Plaintext {
		return "none, as security.plaintext is set: anyone who reaches the port can change the budget", nil
	}
	const cure = "run `ndncache reissue`, copy the new file here, and send the agent SIGHUP"
	if err := pki.CheckNode(e.config); err != nil {
		if strings.Contains(err.Error(), "expired") {
			err = fmt.Errorf("%w; if this host's clock is right, %s", err, cure)
		}
		return "", err
	}
	e.credential, _ = pki.LoadNode(e.config) // it has just loaded
	expiry := e.credential.Expiry()
	if time.Until(expiry) < pki.ExpiryWarning {
		return "", fmt.Errorf("%s expires on %s: %s", e.config.Security.Credential, expiry.Format(time.DateOnly), cure)
	}
	return "valid until " + expiry.Format(time.DateOnly), nil
}

func (e *examination) report(ctx context.Context, name, address string) (*pb.NodeStatus, error) {
	client, err := operator.Dial(address, name, e.credential, callTimeout)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	report, err := client.Peer.Report(ctx, &pb.ReportRequest{})
	if err == nil && report.GetName() != name {
		return nil, fmt.Errorf("%s answers at %s, where %s should be: correct the address", words.Quote(report.GetName()), address, name)
	}
	return report, err
}

func (e *examination) agent(ctx context.Context) (detail string, err error) {
	e.own, err = e.report(ctx, e.config.Name, e.config.Dialable())
	return "version " + e.own.GetVersion() + " at " + e.config.Dialable(), err
}

func (e *examination) neighbours(ctx context.Context) (string, error) {
	faults := make([]error, len(e.config.Neighbours))
	var asking sync.WaitGroup
	for i, n := range e.config.Neighbours {
		if !slices.Contains(e.own.GetPeers(), n.Name) && !slices.Contains(e.own.GetRetiredNeighbours(), n.Name) {
			asking.Go(func() { faults[i] = e.neighbour(ctx, n) })
		}
	}
	asking.Wait()
	if err := oneLine(faults); err != nil {
		return "", err
	}
	for _, link := range e.own.GetLinks() {
		if !link.GetUp() {
			faults = append(faults, fmt.Errorf("the link to %s is down, so its traffic passes no probes: run doctor there", link.GetNeighbour()))
		}
	}
	if e.own == nil {
		return "all with an address answer", oneLine(faults)
	}
	return "playing with " + words.Count(len(e.own.GetPeers()), "peer"), oneLine(faults)
}

// neighbour finds why the agent is not playing with a configured neighbour.
func (e *examination) neighbour(ctx context.Context, n config.Neighbour) error {
	if n.Address != "" {
		if _, err := e.report(ctx, n.Name, n.Address); err != nil {
			return fmt.Errorf("neighbour %s is unreachable: %w", n.Name, err)
		}
	}
	switch {
	case e.own == nil:
		return nil
	case n.Address == "":
		return fmt.Errorf("neighbour %s has not been found: start it, give it an address, or list a running node under join", n.Name)
	}
	return fmt.Errorf("neighbour %s answers but does not play: give both the same cluster and founders, and see the agents' logs", n.Name)
}

func oneLine(faults []error) error {
	if err := errors.Join(faults...); err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), "\n", "; "))
	}
	return nil
}

func (e *examination) disk() (string, error) {
	free, err := freeSpace(e.config.StateDir)
	if err != nil {
		return "", fmt.Errorf("%w: let the agent's user write there, or change state_dir", err)
	}
	if free < minFree {
		return "", fmt.Errorf("%s has %s free, and no credit moves if the state cannot be saved: make room", e.config.StateDir, units.FormatSize(free))
	}
	if dir := e.config.Store.Dir; dir != "" {
		if free, err = freeSpace(dir); err != nil {
			return "", fmt.Errorf("%w: let the agent's user write there, or change store.dir", err)
		}
		if more := min(e.own.GetCreditBytes(), e.capacity()) - e.own.GetStoredBytes(); more > free {
			return "", fmt.Errorf("%s has %s free, and the node may store %s more: make room, or set capacity", dir, units.FormatSize(free), units.FormatSize(more))
		}
		if e.own.GetDiskErrors() > 0 {
			return "", fmt.Errorf("%d reads or writes have failed (%s): mend the disk, and restart the agent", e.own.GetDiskErrors(), e.own.GetProblem())
		}
	}
	return units.FormatSize(free) + " free", nil
}

// capacity is the agent's, which allows for its host, or else the configured one.
func (e *examination) capacity() int64 {
	if e.own.GetProtocol() > 0 && e.own.GetCapacityBytes() >= 0 {
		return e.own.GetCapacityBytes()
	}
	return e.config.Settings().Capacity
}

// freeSpace checks that a folder, or the one that it will be made in, can be written.
func freeSpace(dir string) (int64, error) {
	info, err := os.Stat(dir)
	for errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		info, err = os.Stat(dir)
	}
	if err != nil || !info.IsDir() {
		return 0, fmt.Errorf("%s is not a folder", dir)
	}
	_, free, err := host.Disk(dir)
	if err := errors.Join(unix.Access(dir, unix.W_OK), err); err != nil {
		return 0, fmt.Errorf("%s cannot be written (%w)", dir, err)
	}
	return free, nil
}

func (e *examination) retired() bool {
	state, _ := statefile.Check(e.config.StateDir, statefile.OwnerOf(e.config)) // the check of the ledger names an error
	return state != nil && state.Records.IsRetired(e.config.Name)
}

func (e *examination) ledger() (string, error) {
	if e.own != nil {
		if problem := e.own.GetProblem(); e.own.GetState() == "recovering" || strings.Contains(problem, "save state") || strings.Contains(problem, "retired node") {
			return "", fmt.Errorf("the node is %s (%s): start the nodes that it waits for, or retire those that are gone; mend the disk if it cannot save", e.own.GetState(), problem)
		}
		detail := fmt.Sprintf("%s, with %s of %s", e.own.GetState(), units.FormatSize(e.own.GetCreditBytes()), units.FormatSize(e.own.GetBudgetBytes()))
		if e.capacity() < e.own.GetBudgetBytes() {
			detail += ", and room for " + units.FormatSize(e.capacity())
		}
		return detail, nil
	}
	state, err := statefile.Check(e.config.StateDir, statefile.OwnerOf(e.config))
	if errors.Is(err, statefile.ErrLocked) && e.credential == nil && !e.config.Security.Plaintext {
		return "in use, perhaps by this node's agent, which cannot be asked without a credential", nil
	}
	if state == nil {
		return "no state yet", err
	}
	return "the state file is whole", err
}
