package trace

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/buger/jsonparser"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

const (
	maxJSONDepth = 4    // of the objects whose values can be columns
	maxJSONKeys  = 1000 // that can be columns
)

// rangeHeaders are where Caddy logs a range, best first. Only some lines have
// one, so the first may not.
var rangeHeaders = [][]string{{"resp_headers", "Content-Range"}, {"request", "headers", "Range"}}

// jsonKey is a key whose value is a field, or an object that holds such keys.
type jsonKey struct {
	name   string
	roles  []role
	inside []*jsonKey
}

// jsonLayout reads a JSON object on each line. Its columns are the paths to the
// values, such as request.uri.
func (p *part) jsonLayout(lines [][]byte) (layout, error) {
	first, paths := sampleJSON(lines)
	if len(first.Sample) == 0 {
		return layout{}, fmt.Errorf("%s: no line is a whole JSON object: write each request as one, on a line of its own", p.Path)
	}
	at, err := p.options.Columns.locate(first)
	if err != nil {
		return layout{}, fmt.Errorf("%s: %w", p.Path, err)
	}
	l, err := at.layout(JSONLines, first)
	if err != nil {
		return layout{}, fmt.Errorf("%s: %w", p.Path, err)
	}
	reader := &jsonReader{}
	for r, column := range at {
		if column >= 0 && column < len(paths) {
			reader.root.add(paths[column], role(r))
		}
	}
	l.notices = func() []string {
		notices := []string{at.describe(first.Header)}
		if reader.others > 0 {
			notices = append(notices, fmt.Sprintf("passed over %s that named no object", words.Count(reader.others, "line")))
		}
		return notices
	}
	return p.byLine(l, reader.parse), nil
}

// sampleJSON makes a table of the first lines, and gives the keys that lead to each column.
func sampleJSON(lines [][]byte) (first *table.Layout, paths [][]string) {
	first = &table.Layout{}
	index := map[string]int{}
	column := func(path []string) int {
		heading := strings.Join(path, ".")
		if _, known := index[heading]; !known && len(paths) < maxJSONKeys {
			index[heading] = len(paths) + 1
			first.Header, paths = append(first.Header, heading), append(paths, slices.Clone(path))
		}
		return index[heading] - 1
	}
	for _, line := range lines {
		var row table.Row
		err := flatten(line, nil, func(path []string, value []byte) {
			if i := column(path); i >= 0 {
				row.Cells = append(row.Cells, make([]string, max(i+1-len(row.Cells), 0))...)
				row.Cells[i] = string(value)
			}
		})
		if err == nil && row.Cells != nil {
			first.Sample = append(first.Sample, row)
		}
	}
	for _, path := range rangeHeaders {
		headers := strings.Join(path[:len(path)-1], ".") + "."
		ranged := slices.ContainsFunc(first.Header, func(heading string) bool { return strings.HasSuffix(table.Plain(heading), "range") })
		if !ranged && slices.ContainsFunc(first.Header, func(heading string) bool { return strings.HasPrefix(heading, headers) }) {
			column(path)
		}
	}
	return first, paths
}

func flatten(object []byte, path []string, visit func(path []string, value []byte)) error {
	return jsonparser.ObjectEach(object, func(key, value []byte, kind jsonparser.ValueType, _ int) error {
		path := append(slices.Clip(path), string(key))
		if kind != jsonparser.Object {
			visit(path, scalar(value, kind))
		} else if len(path) < maxJSONDepth {
			return flatten(value, path, visit)
		}
		return nil
	})
}

// scalar is a value's text. That of a list is its first string's, as a header's is.
func scalar(value []byte, kind jsonparser.ValueType) []byte {
	switch kind {
	case jsonparser.Null:
		return nil
	case jsonparser.Array:
		value = quotedField(value, 0)
	}
	if bytes.IndexByte(value, '\\') < 0 {
		return value
	}
	if plain, err := jsonparser.Unescape(value, nil); err == nil {
		return plain
	}
	return value // nginx writes \xNN, which is no JSON
}

func (k *jsonKey) add(path []string, r role) {
	if len(path) == 0 {
		k.roles = append(k.roles, r)
		return
	}
	i := slices.IndexFunc(k.inside, func(inner *jsonKey) bool { return inner.name == path[0] })
	if i < 0 {
		i = len(k.inside)
		k.inside = append(k.inside, &jsonKey{name: path[0]})
	}
	k.inside[i].add(path[1:], r)
}

func (k *jsonKey) read(object []byte, into *fields) error {
	return jsonparser.ObjectEach(object, func(key, value []byte, kind jsonparser.ValueType, _ int) error {
		for _, inner := range k.inside {
			if inner.name != string(key) {
				continue
			}
			if kind == jsonparser.Object {
				return inner.read(value, into)
			}
			for _, r := range inner.roles {
				into[r] = scalar(value, kind)
			}
		}
		return nil
	})
}

type jsonReader struct {
	root   jsonKey
	others int // lines that record something other than a request
}

func (j *jsonReader) parse(line []byte, into *fields) verdict {
	*into = fields{}
	if j.root.read(line, into) != nil {
		return malformed
	}
	if into[keyRole] == nil {
		j.others++
		return aside
	}
	return request
}
