package pki

import (
	"crypto/ecdsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"time"
)

// Secret is the authority's certificate and private key in PEM form, which
// LoadAuthority reads. Whoever has it can issue any credential.
func (a *Authority) Secret() ([]byte, error) {
	key, err := x509.MarshalPKCS8PrivateKey(a.key)
	if err != nil {
		return nil, err
	}
	return append(a.Certificate(), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), nil
}

// Expiry is when the authority, and with it all that it has issued, stops being valid.
func (a *Authority) Expiry() time.Time { return a.certificate.NotAfter }

// LoadAuthority reads a file that holds an authority's Secret, and checks that
// the authority has not expired.
func LoadAuthority(path string) (*Authority, error) {
	pair, err := readPair(path)
	if err != nil {
		return nil, fmt.Errorf("read authority %s, which must hold a PEM certificate and its key: %w", path, err)
	}
	key, ok := pair.PrivateKey.(*ecdsa.PrivateKey)
	if !ok || !pair.Leaf.IsCA {
		return nil, fmt.Errorf("read authority %s: it is not an authority with an ECDSA key: restore the file that `ndncache init` wrote", path)
	}
	if time.Now().After(pair.Leaf.NotAfter) {
		return nil, fmt.Errorf("authority %s expired on %s: make new keys with `ndncache init`", path, pair.Leaf.NotAfter.Format(time.DateOnly))
	}
	return &Authority{certificate: pair.Leaf, key: key}, nil
}

// readPair reads a certificate and its key from one file, once, as it may be a pipe.
func readPair(path string) (tls.Certificate, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(text, text)
}
