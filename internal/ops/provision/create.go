package provision

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/document"
)

// Operator is the holder of OperatorFile.
var Operator = pki.Identity{Role: pki.Operator, Name: "operator"}

// keys are a cluster's secrets.
type keys struct {
	authority *pki.Authority
	gossip    []byte // as its file holds it
}

// Create makes new keys and writes a cluster's folder, which must not hold a
// cluster yet. It fills in the fields of c that are left zero. The notices are
// for the operator to read.
func Create(dir string, c *Cluster) (notices []string, err error) {
	if notices, err = c.complete(); err != nil {
		return nil, err
	}
	p := newPlan(c)
	if p.components > 1 {
		notices = append(notices, fmt.Sprintf("the network is in %d pieces with no route between them, so each piece keeps its own nodes' share of the budget", p.components))
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	return notices, write(dir, func(w *writer) error {
		if _, err := os.Lstat(w.path(AuthorityFile)); err == nil {
			return fmt.Errorf("%s already holds a cluster's keys: choose another folder, or extend that cluster with `ndncache add-node`", dir)
		}
		k, err := w.createKeys(c)
		if err != nil {
			return err
		}
		for v := range c.Nodes {
			if err := w.createNode(p, v, k); err != nil {
				return err
			}
		}
		record, err := c.record()
		if err != nil {
			return err
		}
		return w.create(RecordFile, record, public)
	})
}

func (w *writer) createKeys(c *Cluster) (k keys, err error) {
	if k.authority, err = pki.NewAuthority(c.Name, time.Now().AddDate(0, 0, authorityDays)); err != nil {
		return k, err
	}
	k.gossip = []byte(pki.NewGossipKey())
	authority, err := k.authority.Secret()
	if err != nil {
		return k, err
	}
	operator, err := k.authority.Issue(Operator, expiry(k.authority, c.ValidDays))
	if err != nil {
		return k, err
	}
	return k, cmp.Or(w.create(AuthorityFile, authority, secret), w.create(OperatorFile, operator, secret), w.create(GossipKeyFile, k.gossip, secret))
}

// expiry is that of a credential issued now, which cannot outlast its authority.
func expiry(authority *pki.Authority, days int) time.Time {
	if until := time.Now().AddDate(0, 0, days); until.Before(authority.Expiry()) {
		return until
	}
	return authority.Expiry()
}

func (w *writer) createNode(p *plan, v int, k keys) error {
	name := p.Nodes[v].Name
	credential, err := k.authority.Issue(pki.Identity{Role: pki.Node, Name: name}, expiry(k.authority, p.ValidDays))
	if err != nil {
		return err
	}
	return cmp.Or(
		w.mkdir(name),
		w.create(filepath.Join(name, AgentFile), p.agentConfig(v), public),
		w.create(filepath.Join(name, ForwarderFile), p.forwarderConfig(v), public),
		w.create(filepath.Join(name, CAFile), k.authority.Certificate(), public),
		w.create(filepath.Join(name, CredentialFile), credential, secret),
		w.create(filepath.Join(name, GossipKeyFile), k.gossip, secret),
	)
}

// Load reads the record in a cluster's folder.
func Load(dir string) (*Cluster, error) {
	path, c := filepath.Join(dir, RecordFile), &Cluster{}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s: give the folder that `ndncache init` wrote", dir, RecordFile)
	}
	doc, err := document.DecodeYAML(path, c)
	if err != nil {
		return nil, err
	}
	if c.Version != recordVersion {
		return nil, doc.Errorf("version", "this ndncache reads version %d, not %d: upgrade ndncache, or correct the number", recordVersion, c.Version)
	}
	// The smallest configured budget wins, so a new node with none would empty every store.
	if !doc.Has("budget") {
		return nil, doc.Errorf("budget", "it is missing: copy it from a node's %s", AgentFile)
	}
	if _, err := c.complete(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}
