package pki

import (
	"bytes"
	"encoding/base64"
	"fmt"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/format/config"
)

// GossipKeySize is the bytes in a gossip key, whose file holds them in base64.
const GossipKeySize = 32

// ReadGossipKey reads a gossip key's file.
func ReadGossipKey(path string) ([]byte, error) {
	text, err := textio.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the gossip key: %w", err)
	}
	key, err := base64.StdEncoding.DecodeString(string(bytes.TrimSpace(text)))
	if err != nil || len(key) != GossipKeySize {
		return nil, fmt.Errorf("read the gossip key: %s must hold %d random bytes in base64, the same on every node", path, GossipKeySize)
	}
	return key, nil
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
	credential, err := LoadNode(c)
	if credential != nil && err == nil {
		_, err = ReadGossipKey(c.Security.GossipKey)
	}
	return err
}
