package provision

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"go.yaml.in/yaml/v3"
)

// Removal is what Remove did.
type Removal struct {
	// Agents and Forwarders name the nodes whose AgentFile and ForwarderFile have changed.
	Agents, Forwarders []string
	Notices            []string
}

// without returns the plan of a cluster in which a node has no links, and that node's index.
func (c *Cluster) without(name string) (*plan, int, error) {
	node, err := c.Find(name)
	if err != nil {
		return nil, 0, err
	}
	if len(c.Nodes) == 1 {
		return nil, 0, fmt.Errorf("%s is the cluster's last node: stop it instead", node.Name)
	}
	cut := *c
	cut.Links = slices.DeleteFunc(slices.Clone(c.Links), func(l Link) bool { return l.A == node.Name || l.B == node.Name })
	return newPlan(&cut), c.index()[node.Name], nil
}

// Splits reports whether some other nodes are joined only through the named one.
func (c *Cluster) Splits(name string) (bool, error) {
	after, _, err := c.without(name)
	return err == nil && after.components > newPlan(c).components+1, err
}

// Remove takes a retired node out of the record and the other nodes' files, and routes
// around it. Its name stays among the founders, and its own folder is left as it is.
func Remove(dir, name string) (removed Removal, err error) {
	var changes Addition
	err = write(dir, func(w *writer) error {
		old, err := Load(dir)
		if err != nil {
			return err
		}
		after, gone, err := old.without(name)
		if err != nil {
			return err
		}
		u := update{writer: w, Addition: &changes, before: newPlan(old), after: after}
		for v := range old.Nodes {
			if v == gone {
				continue
			}
			if err := u.forget(v, gone); err != nil {
				return err
			}
		}
		c, node := *after.Cluster, old.Nodes[gone]
		c.Nodes = slices.Delete(slices.Clone(c.Nodes), gone, gone+1)
		c.Routes = slices.DeleteFunc(slices.Clone(c.Routes), func(r Route) bool {
			if r.Origin == node.Name {
				u.noticef("%s was produced at %s, and is routed no longer", r.Prefix, node.Name)
			}
			return r.Origin == node.Name
		})
		c.Retired = append(c.Retired, Retired{node.Name, node.Late})
		return w.saveRecord(&c)
	})
	return Removal{changes.Agents, changes.Forwarders, changes.Notices}, err
}

func (w *writer) saveRecord(c *Cluster) error {
	record, err := c.record()
	if err != nil {
		return err
	}
	return w.replace(RecordFile, record, public)
}

// forget takes the node that is gone out of another's files.
func (u update) forget(v, gone int) error {
	name, goneName := u.after.Nodes[v].Name, u.after.Nodes[gone].Name
	agent, err := readDocument(u.path(name, AgentFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	forwarder, err := readDocument(u.path(name, ForwarderFile))
	if errors.Is(err, fs.ErrNotExist) {
		u.noticef("%s is missing: at that forwarder, remove the routes to and through %s", u.path(name, ForwarderFile), goneName)
	} else if err != nil {
		return err
	}
	if forwarder != nil {
		for _, m := range u.moves(v) {
			if m.to < 0 {
				routes := field(u.face(agent, forwarder, m.from), "routes")
				forwarder.remove(routes, func(route *yaml.Node) bool { return route.Value == m.prefix })
			} else if err := u.reroute(agent, forwarder, m); err != nil {
				return err
			}
		}
		face := u.face(agent, forwarder, gone)
		forwarder.remove(field(forwarder.top, "faces"), func(entry *yaml.Node) bool { return entry == face })
		if err := u.save(name, ForwarderFile, forwarder, &u.Forwarders); err != nil {
			return err
		}
	}
	if agent == nil {
		u.noticef("%s is missing: if %s is among that agent's neighbours, remove it", u.path(name, AgentFile), goneName)
		return nil
	}
	neighbours := field(agent.top, "neighbours")
	neighbour := entryWith(neighbours, "name", goneName)
	agent.remove(neighbours, func(entry *yaml.Node) bool { return entry == neighbour })
	return u.save(name, AgentFile, agent, &u.Agents)
}

// remove drops entries from a list, which may be nil.
func (d *yamlFile) remove(list *yaml.Node, unwanted func(*yaml.Node) bool) {
	if list != nil && slices.ContainsFunc(list.Content, unwanted) {
		list.Content, d.changed = slices.DeleteFunc(list.Content, unwanted), true
	}
}
