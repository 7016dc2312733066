package agent

import (
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// errorShown is how long a disk error or a forgery stays a fault.
	errorShown = 10 * time.Minute
	// A busy link has some Data that comes too late, so refusals are a fault only if
	// there are enough in a window, and over one for so many Interests.
	window              = time.Minute
	fewestRefusals      = 100
	interestsPerRefusal = 20
	// remindEvery is how often a kind of fault that lasts is logged again.
	remindEvery = time.Hour
	// logEvery is how often the faults are looked at for the log.
	logEvery = 2 * time.Second
)

// recent tells whether a count has grown lately.
type recent struct {
	count uint64
	grew  time.Time
}

func (r *recent) grown(count uint64) bool {
	if count > r.count {
		r.count, r.grew = count, time.Now()
	}
	return time.Since(r.grew) < errorShown
}

// windowed tells how much a count has grown over the last one to two windows.
type windowed struct {
	older, newer uint64 // the counts as the last two windows began
	began        time.Time
}

func (r *windowed) lately(count uint64) uint64 {
	if time.Since(r.began) > window {
		r.older, r.newer, r.began = r.newer, count, time.Now()
	}
	return count - min(r.older, count)
}

// health is what the daemon remembers in order to name its faults. It is guarded by the core's lock.
type health struct {
	saveErr, reloadErr   error
	mistyped             []string // the configured founders, if others are in use
	diskErrors, unsigned recent
	refused, interests   windowed
}

// faults lists all that is wrong with the agent itself. It is called under the core's lock.
func (d *daemon) faults(s *service, plane datapath.Snapshot) []*pb.Finding {
	findings, h, ledger := s.network.Findings(), &d.health, d.node.Ledger
	add := func(kind finding.Kind, format string, args ...any) {
		findings = append(findings, finding.Fault(kind, format, args...))
	}
	if h.saveErr != nil {
		add(finding.State, "%v; no credit moves until the disk is mended", h.saveErr)
	}
	if h.diskErrors.grown(plane.DiskErrors) {
		add(finding.Disk, "the store's last disk error: %v; check that the disk is not failing", plane.LastDiskError)
	}
	if capacity := d.room.bytes.Load(); d.room.dir != "" && capacity == 0 && d.room.configured > 0 {
		add(finding.Disk, "%s is full or cannot be reached, so the node gives up its credit: make room", d.room.dir)
	}
	if h.mistyped != nil {
		add(finding.Founders, "founders is [%s] in this node's file, but the cluster's, which it uses, are [%s]: correct the file",
			strings.Join(h.mistyped, ", "), strings.Join(s.config.Founders, ", "))
	}
	if h.reloadErr != nil {
		add(finding.Configuration, "the last reload was refused, so the agent runs as it did before: %v", h.reloadErr)
	}
	if ledger.Phase() == consensus.Active && !ledger.Leased() {
		add(finding.Lease, "it has no news of a majority of the founders, so it stores nothing: mend the network, or start or retire those that are down")
	}
	if h.unsigned.grown(ledger.Forgeries()) {
		add(finding.Signature, "a peer has offered a change with no valid signature, which was refused: upgrade it, or revoke its credential")
	}
	refused := h.refused.lately(plane.Refused + plane.Malformed)
	if refused >= max(h.interests.lately(plane.Hits+plane.Misses)/interestsPerRefusal, fewestRefusals) {
		add(finding.Refused, "it has lately refused %d packets from its neighbours: compare their prefixes and versions", refused)
	}
	if budget := ledger.Records().Budget; budget.Version == 0 && budget.Bytes != int64(s.config.Budget) {
		add(finding.Budget, "its file gives a budget of %s, but the %s of the cluster's first start counts: run `ndncache budget set`, or correct the file",
			units.FormatSize(int64(s.config.Budget)), units.FormatSize(budget.Bytes))
	}
	if credential := s.network.Credential(); credential != nil {
		const cure = "run `ndncache reissue`, copy the new file here, and reload the agent"
		if pki.Revoked(credential.Holder(), new(ledger.Records())) {
			add(finding.Certificate, "its credential has been revoked: %s", cure)
		} else if time.Until(credential.Expiry()) < pki.ExpiryWarning {
			add(finding.Certificate, "its certificate expires on %s: %s", credential.Expiry().Format(time.DateOnly), cure)
		}
	}
	return findings
}

// faultLog logs each kind of fault when it comes, spreads and goes.
type faultLog struct {
	looked time.Time
	logged map[finding.Kind]loggedFault
}

type loggedFault struct {
	at    time.Time
	count int
}

func (d *daemon) logFaults() {
	if time.Since(d.faultLog.looked) < logEvery {
		return
	}
	d.faultLog.looked = time.Now()
	plane := d.plane.Snapshot(time.Now())
	d.mu.Lock()
	own := &pb.NodeStatus{Findings: d.faults(d.current.Load(), plane)}
	d.mu.Unlock()
	for _, kind := range finding.Kinds {
		details := finding.Of(own, kind)
		last, known := d.faultLog.logged[kind]
		if len(details) > last.count || len(details) > 0 && time.Since(last.at) > remindEvery {
			d.log.Warn("a fault", "kind", kind, "detail", strings.Join(details, "; "))
			d.faultLog.logged[kind] = loggedFault{time.Now(), len(details)}
		} else if len(details) == 0 && known {
			d.log.Info("a fault has cleared", "kind", kind)
			delete(d.faultLog.logged, kind)
		}
	}
}
