package topology

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// readBRITE reads "id x y ..." under "Nodes:", and "id from to length delay ..."
// under "Edges:". Delays are in milliseconds.
func readBRITE(b *builder, text string) error {
	const delayField = 4
	section := ""
	for line, row := range rows(text) {
		fields := strings.Fields(row)
		var err error
		switch name, _, _ := strings.Cut(strings.ToLower(row), ":"); {
		case name == "nodes", name == "edges":
			section = name
		case section == "nodes":
			_, err = b.node(line, fields[0])
		case section == "edges" && len(fields) > delayField:
			delay := fields[delayField]
			if strings.HasPrefix(delay, "-1") { // links between networks have none
				delay = ""
			}
			err = b.measuredLink(line, fields[1], fields[2], "", delay, millisecond)
		case section == "edges":
			err = b.errorf(line, `%s is not a BRITE edge: write "id from to length delay"`, words.Quote(row))
		}
		if err != nil {
			return err
		}
	}
	if section != "edges" {
		return b.errorf(strings.Count(strings.TrimSpace(text), "\n")+1, `this BRITE file ends with no "Edges:" section: check that it is complete`)
	}
	return nil
}

var inetStart = regexp.MustCompile(`\A\s*(\d+)[ \t]+\d+[ \t]*\n`)

// isInet looks for the numbers of nodes and links, and then the nodes' rows of
// "id x y", numbered from 0.
func isInet(text []byte) bool {
	const enough = 100 // rows
	match := inetStart.FindSubmatch(text[:min(len(text), headSize)])
	if match == nil {
		return false
	}
	nodes, _ := strconv.Atoi(string(match[1]))
	seen := 0
	for line := range bytes.Lines(text[len(match[0]):min(len(text), headSize)]) {
		fields := bytes.Fields(line)
		if len(fields) == 0 {
			continue
		}
		if len(fields) != 3 || string(fields[0]) != strconv.Itoa(seen) {
			return false
		}
		seen++
		if seen == min(nodes, enough) {
			return nodes > 1
		}
	}
	return false
}

// readInet reads "nodes links", then "id x y" for each node, then "a b weight".
func readInet(b *builder, text string) error {
	nodes, links, seen := 0, 0, 0
	for line, row := range rows(text) {
		fields := strings.Fields(row)
		var err error
		switch {
		case seen == 0:
			nodes, _ = strconv.Atoi(fields[0])
			links, _ = strconv.Atoi(table.Cell(fields, 1))
		case len(fields) != 3:
			err = b.errorf(line, "%s is neither a node nor a link of an Inet file: write three numbers", words.Quote(row))
		case seen <= nodes:
			_, err = b.node(line, fields[0])
		default:
			err = b.link(line, fields[0], fields[1], fields[2], "")
		}
		if err != nil {
			return err
		}
		seen++
	}
	if len(b.links) != links {
		return b.errorf(1, "this Inet file starts with a count of %s, but has %d: check that it is complete", words.Count(links, "link"), len(b.links))
	}
	return nil
}

// readCAIDA reads "a|b|relationship" for pairs of autonomous systems.
func readCAIDA(b *builder, text string) error {
	for line, row := range rows(text) {
		fields := strings.Split(row, "|")
		if len(fields) < 3 || fields[0] == "" || fields[1] == "" {
			return b.errorf(line, `%s is not one of CAIDA's relationships: write "provider|customer|-1" or "peer|peer|0"`, words.Quote(row))
		}
		if err := b.impliedLink(line, fields[0], fields[1], nil); err != nil {
			return err
		}
	}
	b.noticef("took each of CAIDA's relationships for a link: requests may cross it whoever is the customer")
	return nil
}
