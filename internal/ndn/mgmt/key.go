package mgmt

import (
	"fmt"
	"os"

	library "github.com/named-data/ndnd/std/ndn"
	"github.com/named-data/ndnd/std/security"
)

// LoadKey reads a private key in the form that `ndnd sec keygen` writes.
func LoadKey(path string) (library.Signer, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read forwarder.key: %w", err)
	}
	signers, _, err := security.DecodeFile(content)
	if err != nil || len(signers) != 1 {
		return nil, fmt.Errorf("read forwarder.key: %s does not hold exactly one NDN key: make one with `ndnd sec keygen`", path)
	}
	return signers[0], nil
}
