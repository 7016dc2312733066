package compose

import (
	"bytes"
	_ "embed" // for the template
	"net/netip"
	"slices"
	"strings"
	"text/template"

	"github.com/ndncache/ndncache/internal/ops/provision"
)

// Names and hosts hold nothing that YAML's quotes or Compose's $ would change: provision checks them.
//
//go:embed compose.yaml.tmpl
var layout string

type service struct {
	Name, User, Host string
	Address          netip.Addr
}

func render(c *provision.Cluster, a addresses, users []string, image string, port uint16) ([]byte, error) {
	project := struct {
		Image, Context, Dashboard string
		Subnet                    netip.Prefix
		DashboardAddress          netip.Addr
		Port                      uint16
		Nodes                     []service
	}{image, imageDir, "dashboard", a.subnet, a.dashboard, port, nil}
	for v, n := range c.Nodes {
		project.Nodes = append(project.Nodes, service{n.Name, users[v], n.Host, a.nodes[v]})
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
