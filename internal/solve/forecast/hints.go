package forecast

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/document"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/workload"
)

const (
	hintsVersion = 1
	maxHinted    = 1e9     // requests for one item
	maxHints     = 100_000 // in a table
	maxHintsSize = 16 << 20
)

var yamlStart = regexp.MustCompile(`(?im)\A\s*\{|^\s*["']?(version|hints)["']? *:`)

type hintsFile struct {
	Version *int
	Hints   []writtenHint
}

type writtenHint struct {
	Item     string
	Requests *float64
	Size     *units.Size
	Origin   string
}

// writtenHints are a file's hints.
type writtenHints struct {
	hints   []writtenHint
	fault   func(n int, field string, err error) error // says where the nth is
	notices []string
}

func readHintFile(path string) (*writtenHints, error) {
	text, err := textio.ReadUpTo(path, maxHintsSize)
	if err != nil {
		return nil, err
	}
	if !yamlStart.Match(text) {
		if written, err := readHintTable(path, text); written != nil || err != nil {
			return written, err
		}
		if !bytes.Contains(text, []byte(":")) {
			return nil, fmt.Errorf("%s: found no hints: start a table with the headings item,requests, or write YAML such as hints: [{item: /vod/premiere, requests: 400}]", path)
		}
	}
	var file hintsFile
	doc, err := document.ParseYAML(path, text, &file)
	switch {
	case err != nil:
		return nil, err
	case file.Version != nil && *file.Version != hintsVersion:
		return nil, doc.Errorf("version", "%d is not known: this release reads version %d", *file.Version, hintsVersion)
	case !doc.Has("hints"):
		return nil, doc.Errorf("hints", "missing: give a list such as [{item: /vod/premiere, requests: 400}]")
	}
	return &writtenHints{hints: file.Hints, fault: func(n int, field string, err error) error {
		return doc.Errorf(fmt.Sprintf("hints[%d].%s", n, field), "%w", err)
	}}, nil
}

// ReadHints reads hints for Predict, from a table or from YAML or JSON. It adds the
// items that are new to s, with a notice of each, since a slip in a name looks the same.
func ReadHints(path string, s *scenario.Scenario) (hints []Count, notices []string, err error) {
	file, err := readHintFile(path)
	if err != nil {
		return nil, nil, err
	}
	notices = file.notices
	index, hinted, usual := make(map[string]int, len(s.Items)), map[int]bool{}, usualItem(s.Items)
	for i, item := range s.Items {
		index[item.Name] = i
	}
	for n, w := range file.hints {
		item, field, err := w.resolve(s, index, usual)
		if err != nil {
			return nil, nil, file.fault(n, field, err)
		}
		i, known := index[item.Name]
		if !known {
			i, index[item.Name], s.Items = len(s.Items), len(s.Items), append(s.Items, item)
			notices = append(notices, fmt.Sprintf("%s is not in the trace: added it, with %s at %s",
				words.Quote(item.Name), units.FormatSize(item.Size), s.Nodes[item.Origin].Name))
		}
		if hinted[i] {
			return nil, nil, file.fault(n, "item", fmt.Errorf("%s has a hint already: keep one", words.Quote(w.Item)))
		}
		s.Items[i], hinted[i] = item, true
		hints = append(hints, Count{i, -1})
		if w.Requests != nil {
			hints[n].Requests = *w.Requests
		}
	}
	return hints, notices, nil
}

// resolve returns the item that a hint describes, or else the field that is wrong.
func (w writtenHint) resolve(s *scenario.Scenario, index map[string]int, usual scenario.Item) (item scenario.Item, field string, err error) {
	item = usual
	item.Name = workload.ItemName(strings.TrimSpace(w.Item))
	if i, known := index[item.Name]; known {
		item = s.Items[i]
	}
	switch {
	case strings.TrimSpace(w.Item) == "":
		return item, "item", errors.New("missing: give the item's key as the trace has it")
	case w.Requests != nil && !(*w.Requests >= 0 && *w.Requests <= maxHinted):
		return item, "requests", fmt.Errorf("%v is out of range: give the requests expected in the period, from 0 to %.0f", *w.Requests, maxHinted)
	case w.Size != nil && *w.Size < 1:
		return item, "size", errors.New("an item has at least 1 byte")
	case w.Size != nil:
		item.Size = int64(*w.Size)
	}
	if w.Origin == "" {
		return item, "", nil
	}
	component, _ := scenario.Components(len(s.Nodes), s.Links)
	var names []string
	for v, node := range s.Nodes {
		if component[v] != component[usual.Origin] {
			continue
		}
		names = append(names, node.Name)
		if strings.EqualFold(node.Name, w.Origin) {
			item.Origin = v
			return item, "", nil
		}
	}
	return item, "origin", fmt.Errorf("requests can reach no node %s: %s", words.Quote(w.Origin), words.Suggest(w.Origin, names))
}

// usualItem has the median size, and the origin of the most items.
func usualItem(items []scenario.Item) (usual scenario.Item) {
	sizes, origins := make([]int64, len(items)), map[int]float64{}
	for i, item := range items {
		sizes[i] = item.Size
		origins[item.Origin]++
	}
	slices.Sort(sizes)
	return scenario.Item{Origin: ranked(origins)[0].Index, Size: sizes[len(sizes)/2]}
}
