package provision

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/api/pki"
)

// A key is replaced in steps, and every node must have taken one before the next is
// made: all learn the new key, all use it, and all forget the old.
const (
	StepTrust = 1 + iota
	StepUse
	StepDrop
)

// nextAuthorityFile holds the new authority between the first two steps.
const nextAuthorityFile = "authority-next.pem"

// Rotation is the last step made of each rotation that is under way.
type Rotation struct {
	GossipKey int `yaml:"gossip_key,omitempty"`
	Authority int `yaml:"authority,omitempty"`
}

// rotate makes the next step of one rotation, and returns it.
func rotate(dir string, last func(*Cluster) *int, take func(w *writer, c *Cluster, step int) error) (step int, err error) {
	err = write(dir, func(w *writer) error {
		c, err := Load(dir)
		if err != nil {
			return err
		}
		step = *last(c) + 1
		if step < StepTrust || step > StepDrop {
			return fmt.Errorf("%s: rotation: there is no step %d", w.path(RecordFile), step)
		}
		if err := take(w, c, step); err != nil {
			return err
		}
		*last(c) = step % StepDrop
		return w.saveRecord(c)
	})
	return step, err
}

// distribute writes one file into every node's folder.
func (w *writer) distribute(c *Cluster, file string, content []byte, mode fs.FileMode) error {
	for _, n := range c.Nodes {
		if err := cmp.Or(w.mkdir(n.Name), w.replace(filepath.Join(n.Name, file), content, mode)); err != nil {
			return err
		}
	}
	return nil
}

// RotateGossipKey makes the next step in every GossipKeyFile, and returns which it was.
func RotateGossipKey(dir string) (step int, err error) {
	return rotate(dir, func(c *Cluster) *int { return &c.Rotation.GossipKey }, func(w *writer, c *Cluster, step int) error {
		keys, err := pki.ReadGossipKeys(w.path(GossipKeyFile))
		if err != nil {
			return err
		}
		first, last := pki.GossipKeyLine(keys[0]), pki.GossipKeyLine(keys[len(keys)-1])
		text := []byte(map[int]string{StepTrust: first + pki.NewGossipKey(), StepUse: last + first, StepDrop: first}[step])
		return cmp.Or(w.replace(GossipKeyFile, text, secret), w.distribute(c, GossipKeyFile, text, secret))
	})
}

// RotateAuthority makes the next step in the authority, every CAFile and every
// credential, and returns which it was.
func RotateAuthority(dir string) (step int, err error) {
	step, err = rotate(dir, func(c *Cluster) *int { return &c.Rotation.Authority }, func(w *writer, c *Cluster, step int) error {
		present, err := pki.LoadAuthority(w.path(AuthorityFile))
		switch {
		case err != nil:
			return err
		case step == StepTrust:
			return w.trustNext(c, present)
		case step == StepUse:
			return w.useNext(c)
		}
		return w.distribute(c, CAFile, present.Certificate(), public)
	})
	if err == nil && step == StepUse {
		err = os.Remove(filepath.Join(dir, nextAuthorityFile))
	}
	return step, err
}

func (w *writer) trustNext(c *Cluster, present *pki.Authority) error {
	// Its name differs, so that certificates say which of the two issued them.
	next, err := pki.NewAuthority(c.Name+" "+time.Now().UTC().Format(time.RFC3339Nano), time.Now().AddDate(0, 0, authorityDays))
	if err != nil {
		return err
	}
	key, err := next.Secret()
	if err != nil {
		return err
	}
	return cmp.Or(w.replace(nextAuthorityFile, key, secret), w.distribute(c, CAFile, slices.Concat(present.Certificate(), next.Certificate()), public))
}

func (w *writer) useNext(c *Cluster) error {
	next, err := pki.LoadAuthority(w.path(nextAuthorityFile))
	if err != nil {
		return err
	}
	key, err := next.Secret()
	if err != nil {
		return err
	}
	if err := w.replace(AuthorityFile, key, secret); err != nil {
		return err
	}
	holders := []pki.Identity{Operator}
	for _, n := range c.Nodes {
		holders = append(holders, pki.Identity{Role: pki.Node, Name: n.Name})
	}
	for _, who := range holders {
		if _, err := w.issue(c, next, who, expiry(next, c.ValidDays)); err != nil {
			return err
		}
	}
	return nil
}

var errRotating = errors.New("the authority is being rotated: finish that with `ndncache rotate authority` first")
