package harness

import (
	"crypto/elliptic"
	"encoding/base64"
	"fmt"
	"time"

	enc "github.com/named-data/ndnd/std/encoding"
	"github.com/named-data/ndnd/std/security"
	"github.com/named-data/ndnd/std/security/signer"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// nfdConfig takes the store's capacity, the socket, the UDP port, and twice the
// certificate. It listens on no address and sends no multicast.
const nfdConfig = `log {
  default_level WARN
}
tables {
  cs_max_packets %d
}
face_system {
  unix {
    path %q
  }
  udp {
    listen no
    port %d
    enable_v6 no
    mcast no
  }
}
authorizations {
  authorize {
    certfile %q
    privileges {
      faces
      fib
      cs
      strategy-choice
    }
  }
}
rib {
  localhost_security {
    rule {
      id "routes"
      for interest
      checker {
        type customized
        sig-type ecdsa-sha256
        key-locator {
          type name
          name /ndncache
          relation is-prefix-of
        }
      }
    }
    trust-anchor {
      type file
      file-name %q
    }
  }
}
`

// nfdFiles makes the node's management key, and an NFD that obeys only that key.
func (node *liveNode) nfdFiles() ([]file, error) {
	key, err := signer.KeygenEcc(security.MakeKeyName(enc.Name{enc.NewGenericComponent("ndncache"), enc.NewGenericComponent(node.Name)}), elliptic.P256())
	if err != nil {
		return nil, err
	}
	node.forwarder.Signer = key
	secret, err := signer.MarshalSecret(key)
	if err != nil {
		return nil, err
	}
	secretText, err := security.PemEncode(secret.Join())
	if err != nil {
		return nil, err
	}
	certificate, err := security.SelfSign(security.SignCertArgs{Signer: key, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0)})
	if err != nil {
		return nil, err
	}
	anchor := node.path("forwarder.cert")
	return []file{
		{"forwarder.key", secretText},
		{"forwarder.cert", []byte(base64.StdEncoding.EncodeToString(certificate.Join()) + "\n")},
		{"nfd.conf", fmt.Appendf(nil, nfdConfig, node.StorePackets, node.forwarder.Socket, node.forwarderPort, anchor, anchor)},
	}, nil
}

// routeNFD adds the faces and routes that ndnd reads from its configuration.
func (n *Network) routeNFD(node *liveNode, client *mgmt.Client) error {
	existing, err := client.Faces()
	if err != nil {
		return err
	}
	faces := map[string]uint64{}
	for _, face := range existing {
		faces[face.URI] = face.ID
	}
	for _, link := range node.links {
		uri := faceURI(node, n.nodes[link.neighbour])
		if faces[uri] == 0 {
			if faces[uri], err = client.CreateFace(uri); err != nil {
				return err
			}
		}
		for _, prefix := range link.prefixes {
			name, _ := ndn.ParseName(prefix) // newGraph has checked it
			if err := client.Register(name, mgmt.Hop{Face: faces[uri], Cost: routeCost, ChildInherit: true}, 0); err != nil {
				return err
			}
		}
	}
	return nil
}
