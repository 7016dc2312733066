package provision

import (
	"cmp"
	"fmt"
	"path/filepath"
	"time"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/nodename"
)

// ReplacedDir keeps the certificate of each credential that was replaced, without its
// key, so that it can still be revoked.
const ReplacedDir = "replaced-credentials"

// Reissue gives nodes or operators credentials with new keys, for the given days or,
// if that is zero, the cluster's. It returns the files' paths and their expiry. The
// old credentials stay valid until they expire or are revoked.
func Reissue(dir string, holders []pki.Identity, days int) (paths []string, until time.Time, err error) {
	err = write(dir, func(w *writer) error {
		c, err := Load(dir)
		if err != nil {
			return err
		}
		days = cmp.Or(days, c.ValidDays)
		authority, err := pki.LoadAuthority(w.path(AuthorityFile))
		if err = cmp.Or(checkDays(days), err); err != nil {
			return err
		}
		until = expiry(authority, days)
		for _, who := range holders {
			path, err := w.issue(c, authority, who, until)
			if err != nil {
				return err
			}
			paths = append(paths, path)
		}
		return nil
	})
	return paths, until, err
}

// issue writes a holder's credential, and returns its path.
func (w *writer) issue(c *Cluster, authority *pki.Authority, who pki.Identity, until time.Time) (string, error) {
	name := OperatorFile
	switch {
	case who.Role == pki.Node:
		n, err := c.Find(who.Name)
		if err != nil {
			return "", err
		}
		if err := w.mkdir(n.Name); err != nil {
			return "", err
		}
		who.Name, name = n.Name, filepath.Join(n.Name, CredentialFile)
	case !nodename.Valid(who.Name):
		return "", fmt.Errorf("operator %s is not a name: use up to 128 letters, digits, dots, hyphens and underscores", words.Quote(who.Name))
	case who != Operator:
		name = "operator-" + who.Name + ".pem"
	}
	if old, certificate, err := pki.ReadHolder(w.path(name)); err == nil {
		kept := filepath.Join(ReplacedDir, fmt.Sprintf("%s-%s-%s.pem", old.Role, who.Name, old.Fingerprint[:8]))
		if err := cmp.Or(w.mkdir(ReplacedDir), w.replace(kept, certificate, public)); err != nil {
			return "", err
		}
	}
	credential, err := authority.Issue(who, until)
	if err != nil {
		return "", err
	}
	return w.path(name), w.replace(name, credential, secret)
}
