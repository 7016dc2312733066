package pki

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"fmt"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/format/config"
)

// GossipKeySize is the bytes in a gossip key, whose file holds them in base64.
const GossipKeySize = 32

// NewGossipKey returns a line of a gossip key's file.
func NewGossipKey() string {
	random := make([]byte, GossipKeySize)
	_, _ = rand.Read(random) // never fails
	return GossipKeyLine(random)
}

// GossipKeyLine is a key as its file holds it.
func GossipKeyLine(key []byte) string { return base64.StdEncoding.EncodeToString(key) + "\n" }

// ReadGossipKeys reads a gossip key's file. The first key encrypts, and any decrypts.
// There is more than one, each on a line, only while the key is rotated.
func ReadGossipKeys(path string) (keys [][]byte, err error) {
	text, err := textio.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the gossip key: %w", err)
	}
	whole, err := base64.StdEncoding.DecodeString(string(bytes.TrimSpace(text)))
	if err == nil && len(whole) == GossipKeySize { // perhaps wrapped over several lines
		return [][]byte{whole}, nil
	}
	malformed := fmt.Errorf("read the gossip key: %s must hold %d random bytes in base64, the same on every node", path, GossipKeySize)
	for _, line := range bytes.Fields(text) {
		key, err := base64.StdEncoding.DecodeString(string(line))
		if err != nil || len(key) != GossipKeySize {
			return nil, malformed
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, malformed
	}
	return keys, nil
}

// LoadNode returns the node's own credential, or nil in plain text.
func LoadNode(c *config.Agent) (*Credential, error) {
	if c.Security.Plaintext {
		return nil, nil
	}
	credential, err := Load(c.Security.CA, c.Security.Credential)
	if err == nil && credential.Identity != (Identity{Role: Node, Name: c.Name}) {
		err = fmt.Errorf("credential %s is that of %s %q: give security.credential the one of node %q", c.Security.Credential, credential.Role, credential.Name, c.Name)
	}
	return credential, err
}

// CheckNode reports whether an agent would accept its credential and gossip key.
func CheckNode(c *config.Agent) error {
	_, err := DescribeKeys(c)
	return err
}

// Keys are the fingerprints of what a node's files hold.
type Keys struct {
	Gossip, Authorities []string
	Issuer              string
}

// DescribeKeys reads the keys that a configuration names. There are none in plain text.
func DescribeKeys(c *config.Agent) (keys Keys, err error) {
	credential, err := LoadNode(c)
	if credential == nil || err != nil {
		return keys, err
	}
	keys.Authorities, keys.Issuer = credential.Authorities()
	gossip, err := ReadGossipKeys(c.Security.GossipKey)
	for _, key := range gossip {
		keys.Gossip = append(keys.Gossip, Fingerprint(key))
	}
	return keys, err
}
