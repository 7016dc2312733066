package topology

import (
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// readNDNSim reads an annotated topology: "name comment y x" under "router", and
// "a b bandwidth metric delay queue" under "link", where only names are required.
func readNDNSim(b *builder, text string) error {
	section := ""
	for line, row := range rows(text) {
		var err error
		switch fields, word := strings.Fields(row), strings.ToLower(row); {
		case word == "router", word == "link":
			section = word
		case section == "router":
			_, err = b.node(line, fields[0])
		case section == "link" && len(fields) >= 2:
			err = b.link(line, fields[0], fields[1], table.Cell(fields, 3), table.Cell(fields, 4))
		case section == "link":
			err = b.errorf(line, `%s is not a link: write "a b bandwidth metric delay"`, words.Quote(row))
		default:
			err = b.errorf(line, `%s comes before the line "router": move it down, or start it with #`, words.Quote(row))
		}
		if err != nil {
			return err
		}
	}
	if section != "link" && len(b.Nodes) > 1 {
		return b.errorf(strings.Count(strings.TrimSpace(text), "\n")+1, `the file ends with no "link" section: add one`)
	}
	return nil
}
