// Package pki issues and checks a cluster's credentials. A certificate names its
// holder in a URI, ndncache:node:NAME or ndncache:operator:NAME, and no address,
// so a node can move without a new one.
package pki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"
)

// Role is what a certificate's holder may do.
type Role string

// The roles.
const (
	Node     Role = "node"     // plays the game, and reads status
	Operator Role = "operator" // reads status, and changes the cluster
)

// Identity is whom a certificate names.
type Identity struct {
	Role Role
	Name string
}

// Authority signs a cluster's certificates.
type Authority struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// NewAuthority makes an authority that is valid until the given time.
func NewAuthority(cluster string, until time.Time) (*Authority, error) {
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "ndncache " + cluster}, NotAfter: until,
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}
	a := &Authority{certificate: template}
	der, key, err := a.sign(template)
	if err != nil {
		return nil, err
	}
	a.key = key
	a.certificate, err = x509.ParseCertificate(der)
	return a, err
}

// Certificate is the authority's certificate in PEM form.
func (a *Authority) Certificate() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: a.certificate.Raw})
}

// Issue returns a credential in PEM form: a certificate and its private key.
func (a *Authority) Issue(who Identity, until time.Time) ([]byte, error) {
	der, key, err := a.sign(&x509.Certificate{
		Subject: pkix.Name{CommonName: who.Name}, NotAfter: until,
		URIs:        []*url.URL{{Scheme: "ndncache", Opaque: string(who.Role) + ":" + who.Name}},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
	})
	if err != nil {
		return nil, err
	}
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	credential := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	return append(credential, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})...), err
}

// backdating lets a host whose clock is behind accept a new certificate.
const backdating = 48 * time.Hour

// sign makes a key and its certificate, self-signed if the authority has no key yet.
func (a *Authority) sign(template *x509.Certificate) ([]byte, *ecdsa.PrivateKey, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	signer := a.key
	if signer == nil {
		signer = key
	}
	template.NotBefore = time.Now().Add(-backdating)
	der, err := x509.CreateCertificate(rand.Reader, template, a.certificate, &key.PublicKey, signer)
	return der, key, err
}

// Credential is a holder's certificate and key, and the authorities that it trusts.
type Credential struct {
	Identity
	certificate tls.Certificate
	roots       *x509.CertPool
	authorities []*x509.Certificate // those in roots

	// Gate, if it is set before the credential is used, has a say in every handshake.
	Gate Gate
}

// Gate may refuse the holder of a valid certificate.
type Gate interface {
	// Admit is given the caller's address, or nil for a node that was dialled.
	Admit(holder Holder, from net.Addr) error
}

func (c *Credential) admit(leaf *x509.Certificate, from net.Addr) error {
	holder, err := holderOf(leaf)
	if err != nil || c.Gate == nil {
		return nil //nolint:nilerr // whoever needs a name refuses a certificate without one
	}
	return c.Gate.Admit(holder, from)
}

// Load reads the PEM files of the authorities and of a credential, and checks
// that the credential is valid now.
func Load(caPath, credentialPath string) (*Credential, error) {
	authorities, err := os.ReadFile(caPath)
	if err != nil {
		return nil, fmt.Errorf("read the certificate authority: %w", err)
	}
	c := &Credential{roots: x509.NewCertPool(), authorities: certificatesIn(authorities)}
	for _, authority := range c.authorities {
		c.roots.AddCert(authority)
	}
	if len(c.authorities) == 0 {
		return nil, fmt.Errorf("read the certificate authority: %s holds no PEM certificate", caPath)
	}
	if c.certificate, err = readPair(credentialPath); err != nil {
		return nil, fmt.Errorf("read credential %s, which must hold a PEM certificate and its key: %w", credentialPath, err)
	}
	if c.Identity, err = c.verify(c.certificate.Leaf); err != nil {
		return nil, fmt.Errorf("credential %s is not valid under %s: %w: issue a new one", credentialPath, caPath, err)
	}
	return c, nil
}

func (c *Credential) verify(leaf *x509.Certificate) (Identity, error) {
	if _, err := leaf.Verify(x509.VerifyOptions{Roots: c.roots, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}); err != nil {
		return Identity{}, err
	}
	return identify(leaf)
}

func identify(leaf *x509.Certificate) (Identity, error) {
	for _, uri := range leaf.URIs {
		role, name, _ := strings.Cut(uri.Opaque, ":")
		if uri.Scheme == "ndncache" && name != "" && (Role(role) == Node || Role(role) == Operator) {
			return Identity{Role(role), name}, nil
		}
	}
	return Identity{}, errors.New("the certificate has no URI of the form ndncache:node:NAME or ndncache:operator:NAME")
}

// Peer is the holder of the certificate that the other end presented.
func Peer(state tls.ConnectionState) (Holder, error) {
	if len(state.PeerCertificates) == 0 {
		return Holder{}, errors.New("no certificate was presented")
	}
	return holderOf(state.PeerCertificates[0])
}

// Server accepts any holder of a certificate of the cluster.
func (c *Credential) Server() *tls.Config {
	settings := c.server()
	settings.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		own := c.server()
		own.VerifyConnection = func(state tls.ConnectionState) error {
			return c.admit(state.PeerCertificates[0], hello.Conn.RemoteAddr())
		}
		return own, nil
	}
	return settings
}

func (c *Credential) server() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{c.certificate},
		ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: c.roots,
		SessionTicketsDisabled: true, DynamicRecordSizingDisabled: true,
	}
}

// Client accepts only the named node.
func (c *Credential) Client(node string) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{c.certificate}, DynamicRecordSizingDisabled: true,
		InsecureSkipVerify: true, // VerifyConnection checks the chain, and the node's name in place of a host's
		VerifyConnection: func(state tls.ConnectionState) error {
			who, err := c.verify(state.PeerCertificates[0])
			if err == nil && who != (Identity{Node, node}) {
				err = fmt.Errorf("the certificate is that of %s %q, not of node %q", who.Role, who.Name, node)
			}
			if err != nil {
				return err
			}
			return c.admit(state.PeerCertificates[0], nil)
		},
	}
}
