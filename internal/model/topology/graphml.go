package topology

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// graphMLElement holds what is needed of a key, a node or an edge.
type graphMLElement struct {
	ID      string `xml:"id,attr"`
	Source  string `xml:"source,attr"`
	Target  string `xml:"target,attr"`
	For     string `xml:"for,attr"`
	Name    string `xml:"attr.name,attr"`
	Default string `xml:"default"`
	Data    []struct {
		Key   string `xml:"key,attr"`
		Value string `xml:",chardata"`
		// yEd keeps a node's label inside an element for its shape.
		Shapes []struct {
			Labels []string `xml:"NodeLabel"`
		} `xml:",any"`
	} `xml:"data"`
	Graph *struct{} `xml:"graph"`
}

// graphMLKeys are the attributes that a file declares.
type graphMLKeys struct {
	names    map[string]string     // by id
	defaults map[string]attributes // by the kind of element
}

func readGraphML(b *builder, text string) error {
	decoder := newXMLFile(text)
	keys := graphMLKeys{map[string]string{}, map[string]attributes{"node": {}, "edge": {}}}
	for rooted := false; ; {
		token, err := decoder.Token()
		line := decoder.line()
		start, isStart := token.(xml.StartElement)
		var element graphMLElement
		kind := start.Name.Local
		if isStart && (kind == "key" || kind == "node" || kind == "edge") {
			err = decoder.decode(&element, start)
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return b.xmlError(line, err)
		case !isStart:
		case !rooted && kind != "graphml":
			return b.errorf(line, "this is %s markup, not GraphML: if it came from a web page, download the raw file", words.Quote(kind))
		case kind == "hyperedge" || element.Graph != nil:
			return b.errorf(line, "hyperedges and nested graphs are not read: export a flat graph")
		case kind == "graph":
			b.directed = slices.Contains(start.Attr, xml.Attr{Name: xml.Name{Local: "edgedefault"}, Value: "directed"})
		case kind == "key":
			keys.declare(element)
		case kind == "node":
			err = b.attributedNode(line, element.ID, keys.of(kind, element))
		case kind == "edge":
			err = b.attributedLink(line, element.Source, element.Target, keys.of(kind, element))
		}
		rooted = rooted || isStart
		if err != nil {
			return err
		}
	}
}

func (k graphMLKeys) declare(key graphMLElement) {
	k.names[key.ID] = strings.ToLower(key.Name)
	name := k.name(key.ID)
	for kind, defaults := range k.defaults {
		// Other defaults are of no use, and each would be copied for every element.
		applies := key.For == kind || key.For == "all" || key.For == ""
		if applies && slices.Contains(slices.Concat(metricNames, delayNames), name) {
			defaults[name] = strings.TrimSpace(key.Default)
		}
	}
}

func (k graphMLKeys) name(id string) string { return cmp.Or(k.names[id], strings.ToLower(id)) }

func (k graphMLKeys) of(kind string, element graphMLElement) attributes {
	values, drawn := maps.Clone(k.defaults[kind]), ""
	for _, data := range element.Data {
		values[k.name(data.Key)] = strings.TrimSpace(data.Value)
		for _, shape := range data.Shapes {
			drawn = cmp.Or(drawn, strings.TrimSpace(table.Cell(shape.Labels, 0)))
		}
	}
	values["label"] = cmp.Or(values.first("label", "name"), drawn)
	return values
}
