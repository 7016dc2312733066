// Package document decodes YAML and JSON files strictly, and remembers where each
// key stood, so that an error can name its file, line and field.
package document

import (
	"fmt"
	"strconv"
	"strings"
)

// Document remembers where a decoded file's keys were, for later errors.
// Keys are paths such as "neighbours[2].cost", counted from 0.
type Document struct {
	path string
	root node
}

// Errorf returns "FILE:LINE: key: message". The line is the key's or, if the
// key is absent, its nearest parent's. A nil Document, for values that came
// from no file, gives "key: message".
func (d *Document) Errorf(key, format string, args ...any) error {
	if d == nil {
		return fmt.Errorf("%s: %w", key, fmt.Errorf(format, args...))
	}
	line, _ := d.find(key)
	return located(d.path, line, key, fmt.Errorf(format, args...))
}

// Has reports whether the file gives the key a value.
func (d *Document) Has(key string) bool {
	if d == nil {
		return false
	}
	_, found := d.find(key)
	return found
}

func (d *Document) find(key string) (line int, found bool) {
	at, line := d.root, d.root.line
steps:
	for step := range strings.FieldsFuncSeq(key, func(r rune) bool { return r == '.' || r == '[' || r == ']' }) {
		skip, err := strconv.Atoi(step)
		for name, value := range at.children() {
			switch {
			case at.kind == mapping && strings.EqualFold(name.text, step):
				at, line = value, name.line
				continue steps
			case at.kind == list && err == nil && skip == 0:
				at, line = value, value.line
				continue steps
			}
			skip--
		}
		return line, false
	}
	return line, at.kind != null
}

func located(path string, line int, key string, err error) error {
	if key == "" {
		return fmt.Errorf("%s:%d: %w", path, line, err)
	}
	return fmt.Errorf("%s:%d: %s: %w", path, line, key, err)
}
