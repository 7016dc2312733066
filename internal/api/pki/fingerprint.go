package pki

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"time"

	"github.com/ndncache/ndncache/internal/base/textio"
)

// fingerprintBytes is enough of a SHA-256 that nobody can make another key with the same.
const fingerprintBytes = 16

// Fingerprint names a key without giving it away.
func Fingerprint(key []byte) string {
	digest := sha256.Sum256(key)
	return hex.EncodeToString(digest[:fingerprintBytes])
}

// fingerprintOf is that of the public key. One of the whole certificate would change
// with its signature, of which anyone can make a second form.
func fingerprintOf(certificate *x509.Certificate) string {
	return Fingerprint(certificate.RawSubjectPublicKeyInfo)
}

// Holder is whom a certificate names, and which of their credentials it is.
type Holder struct {
	Identity
	Fingerprint string
}

// String implements fmt.Stringer.
func (i Identity) String() string { return string(i.Role) + " " + i.Name }

func holderOf(leaf *x509.Certificate) (Holder, error) {
	who, err := identify(leaf)
	return Holder{who, fingerprintOf(leaf)}, err
}

// Holder is the credential's own.
func (c *Credential) Holder() Holder { return Holder{c.Identity, fingerprintOf(c.certificate.Leaf)} }

// ExpiryWarning is how near its end a certificate becomes a fault.
const ExpiryWarning = 14 * 24 * time.Hour

// Expiry is when the credential's certificate ends.
func (c *Credential) Expiry() time.Time { return c.certificate.Leaf.NotAfter }

// Authorities gives the fingerprints of those that the credential trusts, and of its issuer.
func (c *Credential) Authorities() (trusted []string, issuer string) {
	for _, authority := range c.authorities {
		trusted = append(trusted, fingerprintOf(authority))
		if c.certificate.Leaf.CheckSignatureFrom(authority) == nil {
			issuer = fingerprintOf(authority)
		}
	}
	return trusted, issuer
}

// certificatesIn skips keys, and whatever else is no certificate.
func certificatesIn(text []byte) (certificates []*x509.Certificate) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil && block.Type == "CERTIFICATE" {
			certificates = append(certificates, certificate)
		}
	}
	return certificates
}

// ReadHolder reads a credential's file, which need not have its key or be valid still.
// It also returns the certificate alone, in PEM form.
func ReadHolder(path string) (holder Holder, certificate []byte, err error) {
	text, err := textio.ReadFile(path)
	if err != nil {
		return holder, nil, err
	}
	certificates := certificatesIn(text)
	if len(certificates) == 0 {
		return holder, nil, fmt.Errorf("%s holds no PEM certificate: give a credential, such as node.pem or operator.pem", path)
	}
	if certificates[0].IsCA {
		return holder, nil, fmt.Errorf("%s is an authority, not a credential: replace it with `ndncache rotate authority`", path)
	}
	if holder, err = holderOf(certificates[0]); err != nil {
		return holder, nil, fmt.Errorf("%s: %w", path, err)
	}
	return holder, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificates[0].Raw}), nil
}
