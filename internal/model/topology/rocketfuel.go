package topology

import (
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
)

// readRocketfuelMap reads a .cch file: "id @place ... -> <id> <id> {-id} =name r0".
// Routers of other networks, whose ids are negative, are left out.
func readRocketfuelMap(b *builder, text string) error {
	b.directed = true
	for line, row := range rows(text) {
		if row[0] == '-' {
			continue
		}
		router, neighbours, found := strings.Cut(row, "->")
		fields := strings.Fields(router)
		if !found || len(fields) == 0 {
			return b.errorf(line, `%s is not a router: write "id @place -> <id> <id>"`, words.Quote(row))
		}
		if _, err := b.node(line, fields[0]); err != nil {
			return err
		}
		for neighbour := range strings.FieldsSeq(neighbours) {
			if neighbour[0] == '<' {
				if err := b.link(line, fields[0], strings.Trim(neighbour, "<>"), "", ""); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
