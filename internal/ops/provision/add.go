package provision

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/textio"
)

// Addition is what Add did.
type Addition struct {
	Node Node // with its address
	// Agents and Forwarders name the older nodes whose AgentFile and
	// ForwarderFile have changed, and whose processes must reload them.
	Agents, Forwarders []string
	// Notices include each change that is left for the operator to make.
	Notices []string
}

// Add gives a cluster one more node, which is not a founder, and its links. The
// other nodes' files get the new neighbour and the routes that change; all else
// in them, comments included, stays as the operator left it.
func Add(dir string, node Node, links []Link) (added Addition, err error) {
	if len(links) == 0 || slices.ContainsFunc(links, func(l Link) bool { return l.A != node.Name && l.B != node.Name }) {
		return added, errors.New("a new node needs at least one link, each from it to a node of the cluster")
	}
	err = write(dir, func(w *writer) error {
		old, err := Load(dir)
		if err != nil {
			return err
		}
		if old.Rotation.Authority != 0 {
			return errRotating
		}
		var k keys
		if k.authority, err = pki.LoadAuthority(w.path(AuthorityFile)); err != nil {
			return err
		}
		if k.gossip, err = os.ReadFile(w.path(GossipKeyFile)); err != nil {
			return fmt.Errorf("%w: copy it there from any node", err)
		}
		c := *old
		node.Late = true
		c.Nodes, c.Links = append(slices.Clip(c.Nodes), node), slices.Concat(c.Links, links)
		u := update{writer: w, Addition: &added}
		if added.Notices, err = c.complete(); err != nil {
			return err
		}
		added.Node, u.before, u.after = c.Nodes[len(old.Nodes)], newPlan(old), newPlan(&c)
		if err := w.createNode(u.after, len(old.Nodes), k); err != nil {
			return err
		}
		for v := range old.Nodes {
			if err := u.node(v); err != nil {
				return err
			}
		}
		return w.saveRecord(&c)
	})
	return added, err
}

// update carries the difference between two plans into the older nodes' files.
type update struct {
	*writer
	*Addition
	before, after *plan
}

func (u update) noticef(format string, args ...any) {
	u.Notices = append(u.Notices, fmt.Sprintf(format, args...))
}

func (u update) node(v int) error {
	name := u.after.Nodes[v].Name
	agent, err := readDocument(u.path(name, AgentFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	gained := u.after.neighbours[v][len(u.before.neighbours[v]):] // the new node, or none
	for _, other := range gained {
		if agent == nil {
			u.noticef("%s is missing: add %s to that agent's neighbours", u.path(name, AgentFile), u.after.neighbourEntry(other))
		} else if entryWith(field(agent.top, "neighbours"), "name", u.Node.Name) == nil {
			if err := agent.appendTo("neighbours", u.after.neighbourEntry(other)); err != nil {
				return err
			}
			if err := u.save(name, AgentFile, agent, &u.Agents); err != nil {
				return err
			}
		}
	}

	moves := u.moves(v)
	if len(moves) == 0 {
		return nil
	}
	forwarder, err := readDocument(u.path(name, ForwarderFile))
	if errors.Is(err, fs.ErrNotExist) {
		for _, m := range moves {
			u.noticef("%s is missing: at that forwarder, route %s to %s", u.path(name, ForwarderFile), m.prefix, u.after.Nodes[m.to].FaceURI())
		}
		return nil
	} else if err != nil {
		return err
	}
	if len(gained) > 0 && u.face(agent, forwarder, gained[0].node) == nil {
		entry := fmt.Sprintf("uri: %s # %s\ncost: %d\nroutes: []", scalar(u.Node.FaceURI()), u.Node.Name, routeCost)
		if err := forwarder.appendTo("faces", entry); err != nil {
			return err
		}
	}
	for _, m := range moves {
		if err := u.reroute(agent, forwarder, m); err != nil {
			return err
		}
	}
	return u.save(name, ForwarderFile, forwarder, &u.Forwarders)
}

func (u update) save(node, file string, doc *yamlFile, changed *[]string) error {
	if !doc.changed {
		return nil
	}
	text, err := encode(&doc.root)
	if err != nil {
		return fmt.Errorf("%s: %w", doc.path, err)
	}
	*changed = append(*changed, node)
	return u.replace(filepath.Join(node, file), text, public)
}

// move is a change of a prefix's next hop.
type move struct {
	prefix   string
	from, to int // from is -1 for a new route
}

func (u update) moves(v int) (moves []move) {
	for _, r := range u.after.routes {
		m := move{r.prefix, -1, int(u.after.next[r.origin][v])}
		if r.origin < len(u.before.Nodes) {
			m.from = int(u.before.next[r.origin][v])
		}
		if m.from != m.to {
			moves = append(moves, m)
		}
	}
	return moves
}

// face finds the entry of the forwarder's face to a node, under the URI that
// the agent has for it if the operator has changed that.
func (u update) face(agent, forwarder *yamlFile, to int) *yaml.Node {
	n, faces := u.after.Nodes[to], field(forwarder.top, "faces")
	if agent != nil {
		if uri := field(entryWith(field(agent.top, "neighbours"), "name", n.Name), "face"); uri != nil {
			if face := entryWith(faces, "uri", uri.Value); face != nil {
				return face
			}
		}
	}
	return entryWith(faces, "uri", n.FaceURI())
}

// reroute moves a route only if it is still where the old plan put it.
func (u update) reroute(agent, forwarder *yamlFile, m move) error {
	isPrefix := func(n *yaml.Node) bool { return n.Value == m.prefix }
	to := u.face(agent, forwarder, m.to)
	if routes := field(to, "routes"); routes != nil && slices.ContainsFunc(routes.Content, isPrefix) {
		return nil
	}
	var from *yaml.Node
	if m.from >= 0 {
		from = field(u.face(agent, forwarder, m.from), "routes")
	}
	if to == nil || m.from >= 0 && (from == nil || !slices.ContainsFunc(from.Content, isPrefix)) {
		u.noticef("%s: left %s alone, as you have changed its face or route; its cheapest path now starts at %s",
			forwarder.path, m.prefix, u.after.Nodes[m.to].Name)
		return nil
	}
	routes, err := forwarder.list(to, "routes")
	if err != nil {
		return err
	}
	entry := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: m.prefix}
	if from != nil {
		entry = from.Content[slices.IndexFunc(from.Content, isPrefix)] // with its comment
		from.Content = slices.DeleteFunc(from.Content, isPrefix)
	}
	routes.Content, forwarder.changed = append(routes.Content, entry), true
	return nil
}

// yamlFile is a YAML file as the operator wrote it.
type yamlFile struct {
	path    string
	root    yaml.Node
	top     *yaml.Node // a mapping
	changed bool
}

func readDocument(path string) (*yamlFile, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	text, err := textio.ReadFile(path)
	if err != nil {
		return nil, err
	}
	doc := &yamlFile{path: path}
	if err := yaml.Unmarshal(text, &doc.root); err != nil {
		return nil, fmt.Errorf("%s: %w: mend the file", path, err)
	}
	if len(doc.root.Content) == 0 || doc.root.Content[0].Kind != yaml.MappingNode {
		return nil, fmt.Errorf("%s holds no settings: restore it from its node", path)
	}
	doc.top = doc.root.Content[0]
	return doc, nil
}

// list returns the list under a key of a mapping, and makes it if there is none.
func (d *yamlFile) list(mapping *yaml.Node, key string) (*yaml.Node, error) {
	list := field(mapping, key)
	switch {
	case list == nil:
		list = &yaml.Node{Kind: yaml.SequenceNode}
		mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: key}, list)
	case list.Tag == "!!null":
		list.Kind, list.Tag, list.Value = yaml.SequenceNode, "", ""
	case list.Kind != yaml.SequenceNode:
		return nil, fmt.Errorf("%s:%d: %s: write it out as a list", d.path, list.Line, key)
	}
	return list, nil
}

// appendTo adds an entry, written in YAML, to a list at the top of the file.
func (d *yamlFile) appendTo(key, entry string) error {
	list, err := d.list(d.top, key)
	if err != nil {
		return err
	}
	var parsed yaml.Node
	if err := yaml.Unmarshal([]byte(entry), &parsed); err != nil {
		return err
	}
	list.Content, d.changed = append(list.Content, parsed.Content[0]), true
	return nil
}

// field is the value of a key, in any letter case as the agent takes it, or nil.
func field(mapping *yaml.Node, key string) *yaml.Node {
	for i := 0; mapping != nil && mapping.Kind == yaml.MappingNode && i < len(mapping.Content); i += 2 {
		if strings.EqualFold(mapping.Content[i].Value, key) {
			return mapping.Content[i+1]
		}
	}
	return nil
}

// entryWith is a list's first mapping in which a key has the value, or nil.
func entryWith(list *yaml.Node, key, value string) *yaml.Node {
	for i := 0; list != nil && i < len(list.Content); i++ {
		if found := field(list.Content[i], key); found != nil && found.Value == value {
			return list.Content[i]
		}
	}
	return nil
}
