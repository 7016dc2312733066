package topology

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

// Names for a link's parts, in a header here and as attributes in other formats.
var (
	fromNames   = []string{"source", "src", "from"}
	toNames     = []string{"target", "dst", "dest", "destination", "to"}
	metricNames = []string{"cost", "metric", "weight"}
	delayNames  = []string{"delay", "latency"}
)

// The headings of a link's two ends, as table.Plain gives them: from_node,
// target_id, node_1, "Site B" and the like.
var (
	fromHeading = endHeading(fromNames, "1a")
	toHeading   = endHeading(toNames, "2bz")
)

func endHeading(names []string, marks string) *regexp.Regexp {
	const noun = `(?:node|site|router|host|switch|device|city|location|vertex|endpoint|end|id|name)`
	return regexp.MustCompile(`^(?:` + noun + `?(?:` + strings.Join(names, "|") + `)` + noun + `{0,2}|` + noun + `[` + marks + `]|[` + marks + `]` + noun + `)$`)
}

// linkColumns says where a row's parts are; -1 is nowhere.
type linkColumns struct{ from, to, metric, delay int }

func findLinkColumns(header []string) linkColumns {
	// Some headings are as likely names of nodes, unless a third column has a heading too.
	end := func(pattern *regexp.Regexp, alsoNames ...string) int {
		return slices.IndexFunc(header, func(cell string) bool {
			return pattern.MatchString(table.Plain(cell)) || len(header) > 2 && slices.Contains(alsoNames, strings.ToLower(cell))
		})
	}
	// A heading that is the name itself goes before one that holds it, such as "OSPF cost".
	measure := func(names []string) int {
		if i := slices.IndexFunc(header, func(cell string) bool { return slices.Contains(names, table.Plain(cell)) }); i >= 0 {
			return i
		}
		if i := slices.IndexFunc(header, func(cell string) bool { return slices.Contains(names, table.ReadHeading(cell).Name) }); i >= 0 {
			return i
		}
		return slices.IndexFunc(header, func(cell string) bool {
			return slices.ContainsFunc(table.Words(cell), func(word string) bool { return slices.Contains(names, strings.TrimSuffix(word, "s")) })
		})
	}
	return linkColumns{end(fromHeading, "a", "u", "start", "origin"), end(toHeading, "b", "v", "end"), measure(metricNames), measure(delayNames)}
}

// knownLinkHeadings counts the headings of a row, which is none if it could be a link.
func knownLinkHeadings(cells []string) (n int) {
	c := findLinkColumns(cells)
	if len(cells) == 3 && table.LooksNumeric(cells[2]) || c.metric < 0 && c.delay < 0 && (c.from < 0 || c.to < 0) {
		return 0
	}
	for _, column := range []int{c.from, c.to, c.metric, c.delay} {
		if column >= 0 {
			n++
		}
	}
	return n
}

// linkList reads rows of "a b [number]", as in Rocketfuel's latencies.intra and
// weights.intra, or a table with a header.
type linkList struct {
	*builder
	linkColumns
	rows      *table.Reader
	delayUnit float64 // seconds
}

// headlessWidth is two nodes and a number.
const headlessWidth = 3

func readLinkList(b *builder, text string) error {
	b.Format, b.directed = "link list", true
	if strings.Contains(filepath.Base(b.path), ".intra") {
		b.Format = "Rocketfuel"
	}
	spec := table.Spec{Known: knownLinkHeadings, Comments: ";%", Remarks: true, Wide: true}
	l := linkList{builder: b, rows: table.NewReader(textio.TextOf(b.path, []byte(text)), spec), delayUnit: millisecond}
	settle := l.settleByHeader
	if l.rows.Header == nil {
		settle = l.settleByShape
	}
	if err := settle(); err != nil {
		return err
	}
	b.notation = l.rows.Notation(l.metric, l.delay)
	for l.rows.Next() {
		if err := l.add(l.rows.Row()); err != nil {
			return err
		}
	}
	b.Notices = append(b.Notices, l.rows.Notices()...)
	l.doubtFirstLink()
	l.noteLetterCase()
	return l.rows.Err()
}

func (l *linkList) settleByHeader() error {
	header := l.rows.Header
	l.linkColumns = findLinkColumns(header)
	if l.from < 0 || l.to < 0 {
		var others []int
		for i, heading := range header {
			if heading != "" && i != l.metric && i != l.delay {
				others = append(others, i)
			}
		}
		// Of more than two, the third must be a measure for the first two to be nodes.
		if len(others) < 2 || len(others) > 2 && (len(header) > headlessWidth || !table.Most(l.rows.Column(others[2]), table.IsNumber) || l.numbersRows(others[0])) {
			return l.errorf(l.rows.HeaderLine, `the header %s does not show which columns are a link's ends: head them "source" and "target"`, words.Quote(strings.Join(header, ",")))
		}
		l.from, l.to = others[0], others[1]
	}
	if heading := table.ReadHeading(table.Cell(header, l.delay)); heading.Unit != "" {
		var known bool
		l.delayUnit, known = heading.Seconds()
		if !known {
			return l.errorf(l.rows.HeaderLine, "the column %s is in no known unit of time: head it with (s), (ms), (us) or (ns)", words.Quote(header[l.delay]))
		}
	}
	l.noticef("%s", table.Describe(header, []table.Use{
		{Role: "source", Column: l.from}, {Role: "target", Column: l.to}, {Role: "weight", Column: l.metric}, {Role: "delay", Column: l.delay},
	}))
	return nil
}

// numbersRows reports whether a column has a heading such as "id".
func (l *linkList) numbersRows(column int) bool {
	return slices.Contains([]string{"", "id", "no", "nr", "row", "index", "link", "linkid", "edge", "edgeid"}, table.Plain(l.rows.Header[column]))
}

// settleByShape reads a list with no header. Only a unit or the file's name tells delays from weights.
func (l *linkList) settleByShape() error {
	l.linkColumns = linkColumns{from: 0, to: 1, metric: 2, delay: -1}
	if len(l.rows.Sample) == 0 {
		return nil
	}
	first := l.rows.Sample[0]
	weighted := table.Most(slices.DeleteFunc(l.rows.Column(2), func(cell string) bool { return cell == "" }), table.LooksNumeric)
	titled := slices.ContainsFunc(l.rows.Above, func(row table.Row) bool { return !row.Comment })
	// The reading names the fault of a row that is in what has begun as a list.
	if n := len(first.Cells); n > headlessWidth || n == headlessWidth && !weighted || n == 1 && !titled {
		return l.errorf(first.Line, `%s starts no known format: give a scenario, a topology such as Mini-NDN's or GraphML, rows of "a b weight", or a table headed "source" and "target"`, words.Quote(first.Text))
	}
	timed := table.Most(l.rows.Column(2), func(cell string) bool { return strings.HasSuffix(cell, "s") })
	if name := strings.ToLower(filepath.Base(l.path)); timed || strings.Contains(name, "latenc") || strings.Contains(name, "delay") {
		l.metric, l.delay = -1, 2
	} else if weighted && !strings.Contains(name, "weight") {
		l.noticef(`took the third column for weights; for delays in milliseconds, put "latencies" in the file's name`)
	}
	return nil
}

func (l *linkList) add(row table.Row) error {
	from, to, width := table.Cell(row.Cells, l.from), table.Cell(row.Cells, l.to), headlessWidth
	if l.rows.Header != nil {
		width = l.rows.Width
	}
	switch {
	case row.Cells == nil:
		return l.errorf(row.Line, "%w", table.ErrQuote)
	case from == "" || to == "" || len(row.Cells) > width:
		return l.errorf(row.Line, "%s is not a link: write two nodes, and no more columns than the first row has", words.Quote(row.Text))
	}
	from, to = norm.NFKC.String(from), norm.NFKC.String(to) // accents and wide letters have two spellings
	if err := l.mention(row.Line, from, to); err != nil {
		return err
	}
	return l.measuredLink(row.Line, from, to, table.Cell(row.Cells, l.metric), table.Cell(row.Cells, l.delay), l.delayUnit)
}

// noteLetterCase warns of nodes that may be one, since a list declares none.
func (l *linkList) noteLetterCase() {
	first := map[string]string{}
	for _, node := range l.Nodes {
		folded := strings.ToLower(node.Name)
		if other, seen := first[folded]; seen {
			l.noticef("kept apart names that differ only in letter case, such as %s and %s: if they are one node, spell them alike", words.Quote(other), words.Quote(node.Name))
			return
		}
		first[folded] = node.Name
	}
}
