package compose

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ops/provision"
)

// addresses pins every container's address. Docker would deal them out afresh at
// each start, and a face to a restarted neighbour could then lead to another node.
type addresses struct {
	subnet    netip.Prefix
	nodes     []netip.Addr
	dashboard netip.Addr
}

func assign(dir string, c *provision.Cluster, subnet string) (a addresses, err error) {
	if subnet != "" && c.Subnet != "" {
		return a, errors.New("the nodes have addresses from `ndncache init --subnet`: leave out --subnet here")
	}
	subnet = cmp.Or(subnet, c.Subnet)
	if subnet == "" {
		// The authority's certificate tells clusters apart, and never changes.
		certificate, err := os.ReadFile(filepath.Join(dir, c.Nodes[0].Name, provision.CAFile))
		if err != nil {
			return a, err
		}
		slot := sha256.Sum256(certificate)[0]
		subnet = fmt.Sprintf("172.%d.%d.0/22", 28+slot&1, slot&^3)
	}
	if a.subnet, err = netip.ParsePrefix(subnet); err != nil || !a.subnet.Addr().Is4() || a.subnet.Addr().IsLoopback() {
		return a, fmt.Errorf("%s is not a subnet that Docker can use: give a private IPv4 one, such as 10.77.0.0/24", words.Quote(subnet))
	}
	a.subnet = a.subnet.Masked()

	taken := map[netip.Addr]bool{}
	for _, n := range c.Nodes {
		ip, err := netip.ParseAddr(n.Host)
		if err == nil && !a.subnet.Contains(ip) {
			return a, fmt.Errorf("node %s has the address %s, which Docker cannot give it: %s with no address flag, or with --subnet", n.Name, ip, initAgain)
		}
		a.nodes, taken[ip] = append(a.nodes, ip), true
	}
	next := a.subnet.Addr().Next() // the gateway's
	for v := range a.nodes {
		for ; !a.nodes[v].IsValid(); next = next.Next() {
			if !taken[next.Next()] {
				a.nodes[v] = next.Next()
			}
		}
	}
	// The dashboard has the last address, so that a new node does not want the one that it holds.
	first := a.subnet.Addr().As4()
	broadcast := binary.BigEndian.Uint32(first[:]) | math.MaxUint32>>a.subnet.Bits()
	a.dashboard, _ = netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, broadcast-1))
	if taken[a.dashboard] || !next.Less(a.dashboard) {
		return a, fmt.Errorf("subnet %s is too small for %s and the dashboard: give a larger one", a.subnet, words.Count(len(c.Nodes), "node"))
	}
	return a, nil
}
