package topology

import (
	"regexp"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

var (
	miniNDNLink  = regexp.MustCompile(`^([^\s:=]+)\s*:\s*([^\s:=]+)(\s.*)?$`)
	miniNDNDelay = regexp.MustCompile(`(?i)\sdelay\s*=\s*(\S*(\s[mu]?s\b)?)`)
)

// readMiniNDN reads "name: _ key=value" under [nodes] and "a:b delay=10ms" under
// [links]. Switches forward but hold nothing.
func readMiniNDN(b *builder, text string) error {
	section, linked := "", false
	for line, row := range rows(text) {
		if row[0] == '[' {
			section = strings.ToLower(strings.Trim(row, "[] \t"))
			linked = linked || section == "links"
			continue
		}
		switch section {
		case "nodes", "stations", "switches", "accesspoints":
			name, _, _ := strings.Cut(row, ":")
			if len(strings.Fields(name)) != 1 {
				return b.errorf(line, `%s is not a node: write "name: _"`, words.Quote(row))
			}
			node, err := b.node(line, strings.TrimSpace(name))
			if err != nil {
				return err
			}
			if section == "switches" || section == "accesspoints" {
				node.Capacity = 0
			}
		case "links":
			match := miniNDNLink.FindStringSubmatch(row)
			if match == nil {
				return b.errorf(line, `%s is not a link: write "a:b delay=10ms"`, words.Quote(row))
			}
			delay := strings.Trim(table.Cell(miniNDNDelay.FindStringSubmatch(match[3]), 1), `"'`)
			if err := b.link(line, match[1], match[2], "", delay); err != nil {
				return err
			}
		case "":
			return b.errorf(line, "%s comes before any section: put it under [nodes] or [links], or start it with #", words.Quote(row))
		}
	}
	if !linked && len(b.Nodes) > 1 {
		return b.errorf(strings.Count(strings.TrimSpace(text), "\n")+1, "the file ends with no [links] section: add one")
	}
	return nil
}
