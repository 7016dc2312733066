package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
)

const (
	// proofFormat is a proof's first byte. The length of a certificate follows, then
	// that, and then the signature.
	proofFormat = 1
	proofHeader = 3
)

// ErrAltered reports an order that differs from what its operator signed.
var ErrAltered = errors.New("it is not what was signed")

// signed is what a signature covers. Its start keeps it from passing for anything
// else that the key signs, or for an order in another cluster.
func signed(cluster string, order consensus.Order) []byte {
	return append([]byte("ndncache order\x00"+cluster+"\x00"), order.Statement()...)
}

// Seal signs an order for the cluster that has the given ID.
func (c *Credential) Seal(cluster string, order consensus.Order) (consensus.Seal, error) {
	order.Seal = consensus.Seal{Signed: max(time.Now().UnixNano(), order.Seal.Signed+1)}
	key := c.certificate.PrivateKey.(crypto.Signer) // package tls loads no other kind
	hash := crypto.SHA256
	if _, whole := key.Public().(ed25519.PublicKey); whole {
		hash = 0
	}
	signature, err := crypto.SignMessage(key, rand.Reader, signed(cluster, order), hash)
	certificate := c.certificate.Leaf.Raw
	header := binary.BigEndian.AppendUint16([]byte{proofFormat}, uint16(len(certificate)))
	order.Seal.Proof = string(header) + string(certificate) + string(signature)
	return order.Seal, err
}

func openProof(seal consensus.Seal) (leaf *x509.Certificate, signature []byte, err error) {
	proof := []byte(seal.Proof)
	if len(proof) < proofHeader || proof[0] != proofFormat {
		return nil, nil, errors.New("it is not signed")
	}
	end := min(proofHeader+int(binary.BigEndian.Uint16(proof[1:])), len(proof))
	leaf, err = x509.ParseCertificate(proof[proofHeader:end])
	return leaf, proof[end:], err
}

// Signer is whom a seal names, without any check. It is the zero value for no seal.
func Signer(seal consensus.Seal) Holder {
	leaf, _, err := openProof(seal)
	if err != nil {
		return Holder{}
	}
	holder, _ := holderOf(leaf) // one with no name keeps its fingerprint
	return holder
}

// CheckSeal returns the operator who signed an order. An order outlasts its signer's
// certificate, so that may have expired.
func (c *Credential) CheckSeal(cluster string, order consensus.Order) (Holder, error) {
	leaf, signature, err := openProof(order.Seal)
	if err != nil {
		return Holder{}, err
	}
	issued := false
	for _, authority := range c.authorities {
		issued = issued || leaf.CheckSignatureFrom(authority) == nil
	}
	signer, err := holderOf(leaf)
	if err != nil || !issued || signer.Role != Operator {
		return signer, errors.New("it was not signed by an operator of this cluster")
	}
	algorithm := x509.SHA256WithRSA
	switch leaf.PublicKey.(type) {
	case *ecdsa.PublicKey:
		algorithm = x509.ECDSAWithSHA256
	case ed25519.PublicKey:
		algorithm = x509.PureEd25519
	}
	if err := leaf.CheckSignature(algorithm, signed(cluster, order), signature); err != nil {
		return signer, fmt.Errorf("%w (%s)", ErrAltered, signer)
	}
	return signer, nil
}

// Revoked reports whether the records bar a credential.
func Revoked(holder Holder, records *consensus.Records) bool {
	return records.Order(consensus.KindRevoke, holder.Fingerprint).Version > 0
}
