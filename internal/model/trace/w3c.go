package trace

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
)

// w3cFields is the directive that names a W3C log's columns.
var w3cFields = regexp.MustCompile(`(?im)^#Fields:(.*)$`)

// w3cLog reads the extended log format of CloudFront and IIS. Its columns may
// change wherever the server was restarted.
type w3cLog struct {
	part      *part
	directive string
	width     int
	picker    picker
	cells     [][]byte
	notices   []string
}

func (p *part) w3cLayout(head []byte) (layout, error) {
	at := w3cFields.FindIndex(head)
	if at == nil {
		return layout{}, fmt.Errorf(`%s: there is no line "#Fields:" to name the columns of a W3C log: leave the format to be detected`, p.Path)
	}
	log := &w3cLog{part: p}
	l, err := log.begin(string(head[at[0]:at[1]]), head[at[1]:])
	if err != nil {
		return l, fmt.Errorf("%s:%d: %w", p.Path, 1+bytes.Count(head[:at[0]], []byte("\n")), err)
	}
	l.notices = func() []string { return log.notices }
	return p.byLine(l, log.parse), nil
}

// begin settles the columns from a directive, and the text that follows it.
func (log *w3cLog) begin(directive string, below []byte) (layout, error) {
	const mostNotices = 5
	_, names, _ := strings.Cut(directive, ":")
	first := table.Layout{Header: strings.Fields(names)}
	if next := w3cFields.FindIndex(below); next != nil && len(sample(below[:next[0]])) > 0 {
		below = below[:next[0]]
	}
	for _, line := range sample(below) {
		var row table.Row
		for _, cell := range log.split(line) {
			row.Cells = append(row.Cells, string(cell))
		}
		first.Sample = append(first.Sample, row)
	}
	at, err := log.part.options.Columns.locate(&first)
	if err != nil {
		return layout{}, err
	}
	log.directive, log.width, log.picker = directive, len(first.Header), newPicker(at)
	if notice := at.describe(first.Header); len(log.notices) < mostNotices && !slices.Contains(log.notices, notice) {
		log.notices = append(log.notices, notice)
	}
	return at.layout(W3C, &first)
}

func (log *w3cLog) split(line []byte) [][]byte {
	separator := byte(table.Spaces)
	if bytes.IndexByte(line, '\t') >= 0 {
		separator = '\t'
	}
	log.cells = table.Split(log.cells[:0], line, separator)
	return log.cells
}

func (log *w3cLog) parse(line []byte, into *fields) verdict {
	if line[0] == '#' {
		if hasPrefixFold(line, "#fields:") && string(line) != log.directive {
			log.change(string(line), into)
		}
		return aside
	}
	cells := log.split(line)
	if len(cells) < log.width {
		return malformed
	}
	return log.picker.pick(cells, into)
}

// change goes on with other columns.
func (log *w3cLog) change(directive string, into *fields) {
	const sampleBytes = 4 << 10
	p := log.part
	l, err := log.begin(directive, p.text.Ahead(sampleBytes))
	if err != nil {
		p.err = fmt.Errorf("%s:%d: %w", p.Path, p.text.Line(), err)
		return
	}
	*into = fields{}
	p.meaning.sized, p.meaning.hasStatus = l.meaning.sized, l.meaning.hasStatus
}
