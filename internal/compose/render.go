package compose

import (
	"bytes"
	_ "embed" // for the template
	"net/netip"
	"slices"
	"strings"
	"text/template"

	"github.com/ndncache/ndncache/internal/provision"
)

// Names and hosts hold nothing that YAML's quotes or Compose's $ would change: provision checks them.
//
//go:embed compose.yaml.tmpl
var layout string

type service struct {
	Name, User string
	Host       string
	Fixed      bool // Host is an IP address
}

func render(c *provision.Cluster, users []string, image string, port uint16) ([]byte, error) {
	project := struct {
		Image, Context, Subnet, Dashboard string
		Port                              uint16
		RelayPort                         int
		Nodes                             []service
	}{Image: image, Context: imageDir, Dashboard: "dashboard", Port: port, RelayPort: 6481}
	if subnet, err := netip.ParsePrefix(c.Subnet); err == nil {
		project.Subnet = subnet.Masked().String()
	}
	for v, n := range c.Nodes {
		_, err := netip.ParseAddr(n.Host)
		project.Nodes = append(project.Nodes, service{n.Name, users[v], n.Host, err == nil})
	}
	for slices.ContainsFunc(c.Nodes, func(n provision.Node) bool {
		return strings.EqualFold(n.Name, project.Dashboard) || strings.EqualFold(n.Host, project.Dashboard)
	}) {
		project.Dashboard += "-relay"
	}
	out := bytes.NewBufferString(header)
	err := template.Must(template.New(File).Parse(layout)).Execute(out, project)
	return out.Bytes(), err
}
