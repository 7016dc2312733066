package topology

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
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

// linkLayout says how to read a list's rows.
type linkLayout struct {
	linkColumns
	separator rune
	width     int // the most fields in a row
	header    int // its line, or 0
}

// readLinkList reads rows of "a b [number]", as in Rocketfuel's latencies.intra
// and weights.intra, or a table with a header.
func readLinkList(b *builder, text string) error {
	b.Format, b.directed = "link list", true
	if strings.Contains(filepath.Base(b.path), ".intra") {
		b.Format = "Rocketfuel"
	}
	layout, found := findHeader(text)
	for line, row := range rows(text) {
		if line <= layout.header || strings.Trim(row, `,;" `) == "" {
			continue
		}
		if !found {
			if layout, found = b.headless(row); !found {
				return b.errorf(line, `%s starts no known format: give a scenario, a Mini-NDN, GraphML, GML, ndnSIM or Rocketfuel topology, or rows of "a b weight"`, words.Quote(row))
			}
		}
		fields := splitRow(row, layout.separator)
		from, to := field(fields, layout.from), field(fields, layout.to)
		if from == "" || to == "" || len(fields) > layout.width {
			return b.errorf(line, "%s is not a link: write two nodes, and no more columns than the first row has", words.Quote(row))
		}
		for _, id := range []string{from, to} {
			if _, known := b.index[id]; !known {
				if _, err := b.node(line, id); err != nil {
					return err
				}
			}
		}
		if err := b.link(line, from, to, field(fields, layout.metric), milliseconds(field(fields, layout.delay))); err != nil {
			return err
		}
	}
	return nil
}

// headless takes the layout from the first row. Only the file's name tells
// delays from weights.
func (b *builder) headless(row string) (linkLayout, bool) {
	layout := linkLayout{linkColumns: linkColumns{0, 1, 2, -1}, separator: separatorOf(row), width: 3}
	fields, name := splitRow(row, layout.separator), strings.ToLower(filepath.Base(b.path))
	if strings.Contains(name, "latenc") || strings.Contains(name, "delay") {
		layout.metric, layout.delay = -1, 2
	} else if len(fields) == 3 && !strings.Contains(name, "weight") {
		b.noticef(`took the third column for weights; for delays in milliseconds, put "latencies" in the file's name`)
	}
	_, err := number(field(fields, 2))
	return layout, len(fields) == 2 || len(fields) == 3 && err == nil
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
	fields, _ := textio.SplitRow(row, separator) // the caller refuses a row that comes up short
	return fields
}

// findHeader looks for a header, which may be below a title.
func findHeader(text string) (linkLayout, bool) {
	const lastLine = 20
	for line, row := range rows(text) {
		if line > lastLine {
			break
		}
		separator := separatorOf(row)
		fields := splitRow(strings.ToLower(row), separator)
		for i, heading := range fields {
			fields[i] = strings.TrimRight(strings.TrimSuffix(strings.TrimRight(heading, ")]"), "ms"), " _([")
		}
		find := func(names []string) int {
			return slices.IndexFunc(fields, func(heading string) bool { return slices.Contains(names, heading) })
		}
		c := linkColumns{find(fromNames), find(toNames), find(metricNames), find(delayNames)}
		// "a b" and "src dst 1" are links between nodes of those names.
		_, err := number(field(fields, 2))
		if link := err == nil || len(field(fields, c.from)) == 1 && len(fields) == 2; c.from >= 0 && c.to >= 0 && !link {
			return linkLayout{c, separator, len(fields), line}, true
		}
	}
	return linkLayout{}, false
}
