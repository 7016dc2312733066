package topology

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

var (
	sndlibSection = regexp.MustCompile(`^([A-Za-z_]+)\s*\($`)
	sndlibNode    = regexp.MustCompile(`^([^\s()]+)\s*(?:\(\s*(\S+)\s+([^\s)]+)\s*\))?$`)
	sndlibLink    = regexp.MustCompile(`^[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)`)
)

// readSNDlib reads "name ( longitude latitude )" under NODES, and "name ( a b ) ..."
// under LINKS. Capacities, prices and demands are left out.
func readSNDlib(b *builder, text string) error {
	section, linked, last := "", false, 1
	for line, row := range rows(text) {
		last = line
		var err error
		switch opening := sndlibSection.FindStringSubmatch(row); {
		case opening != nil && section == "":
			section = strings.ToUpper(opening[1])
		case row == ")":
			linked = linked || section == "LINKS"
			section = ""
		case section == "NODES":
			match := sndlibNode.FindStringSubmatch(row)
			if match == nil {
				return b.errorf(line, `%s is not an SNDlib node: write "name ( longitude latitude )"`, words.Quote(row))
			}
			err = b.attributedNode(line, match[1], attributes{"longitude": match[2], "latitude": match[3]})
		case section == "LINKS":
			match := sndlibLink.FindStringSubmatch(row)
			if match == nil {
				return b.errorf(line, `%s is not an SNDlib link: write "name ( a b )" and its capacities`, words.Quote(row))
			}
			err = b.link(line, match[1], match[2], "", "")
		}
		if err != nil {
			return err
		}
	}
	if !linked {
		return b.errorf(last, "this SNDlib file ends with no whole LINKS section: check that it is a complete network")
	}
	b.directed = true
	// The format does not say whether its coordinates are degrees or a drawing's pixels.
	if slices.ContainsFunc(b.Nodes, func(node scenario.Node) bool { return node.Place == nil }) {
		b.forgetPlaces()
	}
	return nil
}

func (b *builder) forgetPlaces() {
	for v := range b.Nodes {
		b.Nodes[v].Place = nil
	}
}

// sndlibElement holds what is needed of a node or a link.
type sndlibElement struct {
	ID     string `xml:"id,attr"`
	X      string `xml:"coordinates>x"`
	Y      string `xml:"coordinates>y"`
	Source string `xml:"source"`
	Target string `xml:"target"`
}

// readSNDlibXML reads the same network as readSNDlib, from SNDlib's XML.
func readSNDlibXML(b *builder, text string) error {
	b.directed = true
	decoder, pixels := newXMLFile(text), false
	for {
		token, err := decoder.Token()
		line := decoder.line()
		start, _ := token.(xml.StartElement)
		var element sndlibElement
		kind := start.Name.Local
		if kind == "node" || kind == "link" {
			err = decoder.decode(&element, start)
		}
		switch {
		case errors.Is(err, io.EOF):
			if pixels {
				b.forgetPlaces()
			}
			return nil
		case err != nil:
			return b.xmlError(line, err)
		case kind == "nodes":
			pixels = slices.Contains(start.Attr, xml.Attr{Name: xml.Name{Local: "coordinatesType"}, Value: "pixel"})
		case kind == "node":
			err = b.attributedNode(line, element.ID, attributes{"longitude": strings.TrimSpace(element.X), "latitude": strings.TrimSpace(element.Y)})
		case kind == "link":
			err = b.attributedLink(line, strings.TrimSpace(element.Source), strings.TrimSpace(element.Target), nil)
		}
		if err != nil {
			return err
		}
	}
}
