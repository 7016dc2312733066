// Package planfile reads and writes the files that planners produce and `apply`
// carries out: which nodes hold which content, and which others fetch it there.
package planfile

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/document"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/format/nodename"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	formatVersion = 1
	// MaxItems is the most items in a plan.
	MaxItems = 200_000
)

// Plan is a named set of items to hold. Applying it replaces any of the same name.
type Plan struct {
	Name  string
	Items []Item
}

// Item is a Data packet, or all packets under a name, such as a film's segments.
type Item struct {
	Name     string     // in URI form
	Size     units.Size // the bytes on the wire of one copy of what is held; 0 has the agents measure it
	Segments Segments   // which of them are held; empty for all
	Hint     string     // the forwarding hint with which it is fetched, in URI form; empty for none
	Holders  []Holder
}

// Holder is a node that keeps a copy.
type Holder struct {
	Node string
	// Serves names the nodes that send their consumers' Interests for the item
	// here, each with the cost of a byte between the two. It need not list those
	// whose usual path passes the holder.
	Serves map[string]float64
}

// Load reads a plan from a YAML or JSON file. One with no name is named after the file.
func Load(path string) (*Plan, error) {
	var file struct {
		Version *int
		Name    string
		Items   []Item
	}
	doc, err := document.DecodeYAML(path, &file)
	switch {
	case err != nil:
		return nil, err
	case file.Version != nil && *file.Version != formatVersion:
		return nil, doc.Errorf("version", "this ndncache reads plans of version %d: upgrade it", formatVersion)
	case !doc.Has("items") && file.Items == nil:
		return nil, doc.Errorf("items", "missing: list what to hold")
	}
	p := &Plan{Name: file.Name, Items: file.Items}
	if p.Name == "" {
		p.Name = NameFor(path)
	}
	return p, p.Check(doc)
}

// NameFor makes a plan's name of a file's.
func NameFor(path string) string {
	name := strings.Trim(strings.Map(func(r rune) rune {
		if nodename.Allows(r) {
			return r
		}
		return '-'
	}, textio.NameOf(path)), ".")
	if name == "" {
		return "plan"
	}
	return name[:min(len(name), nodename.MaxLength)]
}

// Check reports the first thing that is wrong in the plan itself. doc may be nil.
func (p *Plan) Check(doc *document.Document) error {
	if err := nodename.Check(p.Name); err != nil {
		return doc.Errorf("name", "%w", err)
	}
	if len(p.Items) > MaxItems {
		return doc.Errorf("items", "%d are over the limit of %d for one plan", len(p.Items), MaxItems)
	}
	seen := make(map[string]int, len(p.Items))
	for i, item := range p.Items {
		key := fmt.Sprintf("items[%d]", i)
		name, err := ndn.ParseName(item.Name)
		if err != nil {
			return doc.Errorf(key+".name", "%w", err)
		}
		if first, repeated := seen[string(name)]; repeated {
			return doc.Errorf(key+".name", "items[%d] is also %s: list each once, with all its holders", first, name)
		}
		if len(name) == 0 || name.Scoped() {
			return doc.Errorf(key+".name", "%s is not content that can be held: give a name such as /site/film", name)
		}
		seen[string(name)] = i
		if _, err := ParseHint(item.Hint); err != nil {
			return doc.Errorf(key+".hint", "%w", err)
		}
		if err := checkHolders(doc, key+".holders", item.Holders); err != nil {
			return err
		}
	}
	return nil
}

// ParseHint reads an item's hint, which is nil if it has none.
func ParseHint(uri string) (ndn.Hint, error) {
	if uri == "" {
		return nil, nil
	}
	name, err := ndn.ParseName(uri)
	if err != nil {
		return nil, err
	}
	if name.Scoped() {
		return nil, fmt.Errorf("%s leads to no other network: give a routed name such as /isp/site", name)
	}
	return ndn.HintOf(name), nil
}

func checkHolders(doc *document.Document, list string, holders []Holder) error {
	if len(holders) == 0 {
		return doc.Errorf(list, "missing: name at least one node to hold it")
	}
	named := map[string]bool{}
	claim := func(key, node string) error {
		if err := nodename.Check(node); err != nil {
			return doc.Errorf(key, "%w", err)
		}
		if named[node] {
			return doc.Errorf(key, "node %s comes twice: a node holds an item, or is served by one holder", node)
		}
		named[node] = true
		return nil
	}
	for h, holder := range holders {
		key := fmt.Sprintf("%s[%d]", list, h)
		if err := claim(key+".node", holder.Node); err != nil {
			return err
		}
		for _, node := range slices.Sorted(maps.Keys(holder.Serves)) {
			if err := claim(key+".serves", node); err != nil {
				return err
			}
			if cost := holder.Serves[node]; !(cost >= 0 && cost <= units.MaxCost) {
				return doc.Errorf(key+".serves", "the cost %v of node %s is out of range: give a number from 0 to %g", cost, node, units.MaxCost)
			}
		}
	}
	return nil
}

// Write writes the plan as JSON, an item a line, which Load reads back.
func (p *Plan) Write(to io.Writer) error {
	type holder struct {
		Node   string             `json:"node"`
		Serves map[string]float64 `json:"serves,omitempty"`
	}
	w := bufio.NewWriter(to) // keeps its first error for Flush
	fmt.Fprintf(w, "{\n \"version\": %d,\n \"name\": %q,\n \"items\": [", formatVersion, p.Name)
	for i, item := range p.Items {
		written := struct {
			Name     string   `json:"name"`
			Size     int64    `json:"size,omitempty"`
			Segments string   `json:"segments,omitempty"`
			Hint     string   `json:"hint,omitempty"`
			Holders  []holder `json:"holders"`
		}{Name: item.Name, Size: int64(item.Size), Segments: item.Segments.String(), Hint: item.Hint}
		for _, h := range item.Holders {
			written.Holders = append(written.Holders, holder(h))
		}
		line, err := json.Marshal(written)
		if err != nil {
			return err
		}
		if i > 0 {
			fmt.Fprint(w, ",")
		}
		fmt.Fprintf(w, "\n  %s", line)
	}
	fmt.Fprint(w, "\n ]\n}\n")
	return w.Flush()
}

// The states of a plan at a node.
const (
	Scheduled = "scheduled"
	Fetching  = "fetching"
	Done      = "done"
)
