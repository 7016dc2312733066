package provision

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
)

var (
	hostPattern = regexp.MustCompile(`^(\w([\w-]{0,61}\w)?\.)*\w([\w-]{0,61}\w)?$`)
	// Resolvers take a name that ends in a number for an IP address.
	endsInNumber = regexp.MustCompile(`(?i)(^|\.)(\d+|0x[0-9a-f]+)$`)
	notInLabel   = regexp.MustCompile(`[^A-Za-z0-9]+`)
)

// AgentAddress is where other agents and operators reach the node's agent.
func (n Node) AgentAddress() string { return net.JoinHostPort(n.Host, strconv.Itoa(n.AgentPort)) }

// FaceURI is where other forwarders reach the node's forwarder.
func (n Node) FaceURI() string {
	return "tcp://" + net.JoinHostPort(n.Host, strconv.Itoa(n.ForwarderPort))
}

func isIP(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil
}

// maxHostName is the most characters that DNS allows.
const maxHostName = 253

func isHostName(host string) bool {
	return len(host) <= maxHostName && hostPattern.MatchString(host) && !endsInNumber.MatchString(host)
}

// tidyHost checks a host, and spells an IP address one way. localhost becomes
// an address, so that its nodes listen on loopback alone.
func tidyHost(host string) (string, error) {
	if strings.EqualFold(host, "localhost") {
		return "127.0.0.1", nil
	}
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	ip = ip.Unmap()
	switch {
	case err == nil && (ip.IsUnspecified() || ip.IsMulticast() || ip.Zone() != ""):
		return "", fmt.Errorf("other nodes cannot dial %s: give the host's own address", words.Quote(host))
	case err == nil:
		return ip.String(), nil
	case !isHostName(host):
		return "", fmt.Errorf("%s is not a host: give an IP address or a host name, with no port", words.Quote(host))
	}
	return host, nil
}

// place gives every node a host and ports.
func (c *Cluster) place() (notices []string, err error) {
	if c.Host != "" && c.Subnet != "" {
		return nil, errors.New("the nodes cannot have both one host and a subnet: give either")
	}
	if c.Subnet != "" {
		err = c.placeInSubnet()
	} else if c.Host == "" {
		notices = c.placeByName()
	}
	if err != nil {
		return nil, err
	}
	first := map[string]Node{} // on each host
	for v := range c.Nodes {
		n := &c.Nodes[v]
		if n.Host, err = tidyHost(cmp.Or(n.Host, c.Host)); err != nil {
			return nil, fmt.Errorf("node %s: %w", n.Name, err)
		}
		other, shared := first[strings.ToLower(n.Host)]
		if !shared {
			first[strings.ToLower(n.Host)] = *n
		} else if path := c.sharedPath(*n, other); path != "" {
			return nil, fmt.Errorf("%s and %s are on one host, and would share %s: give a relative path", other.Name, n.Name, words.Quote(path))
		}
	}
	return notices, c.assignPorts()
}

// sharedPath is a path that two nodes would both use if they were on one host.
func (c *Cluster) sharedPath(a, b Node) string {
	if filepath.IsAbs(c.Socket) {
		return c.Socket
	}
	if x, y := c.StoreOf(a), c.StoreOf(b); x != nil && y != nil && x.Dir == y.Dir && filepath.IsAbs(x.Dir) {
		return x.Dir
	}
	return ""
}

func (c *Cluster) hosts() map[string]bool {
	taken := map[string]bool{}
	for _, n := range c.Nodes {
		taken[strings.ToLower(n.Host)] = true
	}
	return taken
}

// placeInSubnet leaves out the first address, which is usually a gateway's, and the last.
func (c *Cluster) placeInSubnet() error {
	subnet, err := netip.ParsePrefix(c.Subnet)
	if err != nil {
		return fmt.Errorf("%s is not a subnet: write one such as 10.0.0.0/24", words.Quote(c.Subnet))
	}
	taken, next := c.hosts(), subnet.Masked().Addr().Next().Next()
	for v := range c.Nodes {
		if c.Nodes[v].Host != "" {
			continue
		}
		for taken[next.String()] {
			next = next.Next()
		}
		if !subnet.Contains(next.Next()) {
			return fmt.Errorf("subnet %s has no address left for %s: give a larger one", subnet, c.Nodes[v].Name)
		}
		c.Nodes[v].Host, next = next.String(), next.Next()
	}
	return nil
}

// maxStem leaves room for a suffix within the 63 characters of a DNS label.
const maxStem = 50

func (c *Cluster) placeByName() (notices []string) {
	for v, n := range c.Nodes {
		if n.Host == "" && (isIP(n.Name) || isHostName(n.Name) && !strings.Contains(n.Name, "_")) {
			c.Nodes[v].Host = n.Name
		}
	}
	taken := c.hosts()
	var renamed []Node
	for v, n := range c.Nodes {
		if n.Host != "" {
			continue
		}
		stem := strings.Trim(notInLabel.ReplaceAllString(n.Name[:min(len(n.Name), maxStem)], "-"), "-")
		if !isHostName(stem) {
			stem = strings.TrimSuffix("node-"+stem, "-")
		}
		host := stem
		for i := 2; taken[strings.ToLower(host)]; i++ {
			host = fmt.Sprintf("%s-%d", stem, i)
		}
		c.Nodes[v].Host, taken[strings.ToLower(host)] = host, true
		renamed = append(renamed, c.Nodes[v])
	}
	if len(renamed) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("made a host name for %s whose own is not one, such as %s for %s; %s lists them",
		words.Count(len(renamed), "node"), renamed[0].Host, renamed[0].Name, RecordFile)}
}

func (c *Cluster) assignPorts() error {
	type socket struct {
		host string
		port int
	}
	owners := map[socket]string{}
	for _, n := range c.Nodes {
		for _, port := range []int{n.ForwarderPort, n.AgentPort} {
			s := socket{strings.ToLower(n.Host), port}
			if port < 0 || port > math.MaxUint16 {
				return fmt.Errorf("node %s: %d is not a port: give from 1 to 65535", n.Name, port)
			} else if port != 0 && owners[s] != "" {
				return fmt.Errorf("node %s: port %d of %s is already used by %s: give another", n.Name, port, n.Host, owners[s])
			}
			owners[s] = n.Name
		}
	}
	assign := func(n *Node, port *int, from int) {
		for s := (socket{strings.ToLower(n.Host), from}); *port == 0; s.port++ {
			if owners[s] == "" {
				*port, owners[s] = s.port, n.Name
			}
		}
	}
	for v := range c.Nodes {
		n := &c.Nodes[v]
		assign(n, &n.ForwarderPort, DefaultForwarderPort)
		assign(n, &n.AgentPort, DefaultAgentPort)
	}
	return nil
}
