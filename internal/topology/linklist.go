package topology

import (
	"encoding/csv"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/textio"
)

// Names for a link's parts, in a header here and as attributes in GML and GraphML.
var (
	fromNames   = []string{"source", "src", "from", "a", "node1"}
	toNames     = []string{"target", "dst", "to", "b", "node2", "destination"}
	metricNames = []string{"cost", "metric", "weight"}
	delayNames  = []string{"delay", "latency", "delay_ms", "latency_ms"}
)

// linkColumns says where a row's parts are; -1 is nowhere.
type linkColumns struct{ from, to, metric, delay int }

// readLinkList reads rows of "a b [number]", as in Rocketfuel's latencies.intra
// and weights.intra. Only the file's name or a header tells delays from weights.
func readLinkList(b *builder, text string) error {
	b.Format, b.directed = "link list", true
	name := strings.ToLower(filepath.Base(b.path))
	if strings.Contains(name, ".intra") {
		b.Format = "Rocketfuel"
	}
	columns, width := linkColumns{0, 1, 2, -1}, 0
	if strings.Contains(name, "latenc") || strings.Contains(name, "delay") {
		columns = linkColumns{0, 1, -1, 2}
	}
	var separator rune
	for line, row := range rows(text) {
		if width == 0 {
			separator = separatorOf(row)
		}
		fields := splitRow(row, separator)
		if len(fields) > 0 && strings.Join(fields, "") == "" {
			continue
		}
		if width == 0 {
			width = len(fields)
			if named, ok := headerColumns(fields); ok {
				columns = named
				continue
			}
			if _, err := number(field(fields, 2)); width != 2 && (width != 3 || err != nil) {
				return b.errorf(line, "%s starts no known format: give a scenario, or a Mini-NDN, GraphML, GML, ndnSIM or Rocketfuel topology, or rows of \"a b weight\"", textio.Quote(row))
			}
			if width == 3 && columns.metric >= 0 && !strings.Contains(name, "weight") {
				b.noticef(`took the third column for weights; for delays in milliseconds, put "latencies" in the file's name`)
			}
		}
		from, to := field(fields, columns.from), field(fields, columns.to)
		if from == "" || to == "" || len(fields) > max(width, 3) {
			return b.errorf(line, `%s is not a link: write "a b" or "a b number"`, textio.Quote(row))
		}
		for _, id := range []string{from, to} {
			if _, known := b.index[id]; !known {
				if _, err := b.node(line, id); err != nil {
					return err
				}
			}
		}
		if err := b.link(line, from, to, field(fields, columns.metric), milliseconds(field(fields, columns.delay))); err != nil {
			return err
		}
	}
	return nil
}

// separatorOf returns ' ' for any white space. Rocketfuel's names hold commas,
// so a row that white space splits into a link is taken that way.
func separatorOf(row string) rune {
	fields := strings.Fields(row)
	_, err := number(field(fields, 2))
	spaced := len(fields) == 3 && err == nil && !strings.ContainsAny(fields[1][len(fields[1])-1:], ",;")
	for _, separator := range "\t;," {
		if !spaced && strings.ContainsRune(row, separator) {
			return separator
		}
	}
	return ' '
}

func splitRow(row string, separator rune) []string {
	if separator == ' ' {
		return strings.Fields(row)
	}
	fields := strings.Split(row, string(separator))
	if strings.Contains(row, `"`) {
		reader := csv.NewReader(strings.NewReader(row))
		reader.Comma, reader.TrimLeadingSpace = separator, separator != '\t'
		fields, _ = reader.Read() // the caller refuses a row that comes up short
	}
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	return fields
}

func headerColumns(fields []string) (linkColumns, bool) {
	find := func(names []string) int {
		return slices.IndexFunc(fields, func(f string) bool { return slices.Contains(names, strings.ToLower(f)) })
	}
	c := linkColumns{find(fromNames), find(toNames), find(metricNames), find(delayNames)}
	// "a b" and "a b 1" are links between nodes of those names.
	ordinary := len(field(fields, c.from)) == 1 && c.metric < 0 && c.delay < 0
	return c, c.from >= 0 && c.to >= 0 && !ordinary
}
