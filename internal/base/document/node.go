package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxYAMLSize bounds text that is not JSON, as the YAML parser needs about a
// hundred times the text's size in memory.
const maxYAMLSize = 16 << 20

type kind uint8

const (
	null kind = iota
	scalar
	list
	mapping
)

// node is a value in a document. JSON is YAML too, but large documents are
// JSON, so it is walked in place and no tree is built for it.
type node struct {
	kind kind
	line int
	text string     // a scalar's value, or a JSON list's or mapping's source
	tree *yaml.Node // nil for JSON
}

var yamlProblem = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

func parse(path string, text []byte) (node, error) {
	if json.Valid(text) {
		cursor := jsonCursor{rest: string(text), line: 1}
		return cursor.next(), nil
	}
	var first, second yaml.Node
	var err error
	if len(text) <= maxYAMLSize {
		decoder := yaml.NewDecoder(bytes.NewReader(text))
		if err = decoder.Decode(&first); err == nil {
			err = decoder.Decode(&second)
		}
		switch {
		case err == nil && fromYAML(&second).kind != null:
			return node{}, fmt.Errorf("%s:%d: a second document starts here: keep one in each file", path, second.Line)
		case err == nil, errors.Is(err, io.EOF):
			return fromYAML(&first), nil
		}
	}
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, &struct{}{})); ok {
			line := 1 + bytes.Count(text[:max(syntax.Offset-1, 0)], []byte("\n"))
			return node{}, fmt.Errorf("%s:%d: not valid JSON: %w: check the commas, quotes and brackets", path, line, syntax)
		}
	}
	if err == nil {
		return node{}, fmt.Errorf("%s: the file is over the limit of %d MiB for YAML: write it as JSON", path, maxYAMLSize>>20)
	}
	line, cause := "1", err.Error()
	if match := yamlProblem.FindStringSubmatch(cause); match != nil {
		line, cause = max(line, match[1]), cause[len(match[0]):]
	}
	return node{}, fmt.Errorf("%s:%s: not valid YAML: %s: indent with spaces, and check the colons, quotes and brackets", path, line, cause)
}

func fromYAML(tree *yaml.Node) node {
	line := max(tree.Line, 1)
	if tree.Kind == yaml.DocumentNode && len(tree.Content) > 0 {
		return fromYAML(tree.Content[0])
	}
	if tree.Kind == yaml.AliasNode {
		tree = tree.Alias
	}
	switch {
	case tree.Kind == yaml.MappingNode:
		return node{kind: mapping, line: line, tree: tree}
	case tree.Kind == yaml.SequenceNode:
		return node{kind: list, line: line, tree: tree}
	case tree.Kind == yaml.ScalarNode && tree.ShortTag() != "!!null":
		return node{kind: scalar, line: line, text: tree.Value}
	}
	return node{kind: null, line: line}
}

// children yields a mapping's keys and values, or a list's values with null keys.
func (n node) children() iter.Seq2[node, node] {
	return func(yield func(key, value node) bool) {
		if n.kind != list && n.kind != mapping {
			return
		}
		cursor, index := jsonCursor{line: n.line}, 0
		if n.tree == nil {
			cursor.rest = n.text[1 : len(n.text)-1]
		}
		next := func() node {
			if n.tree == nil {
				return cursor.next()
			}
			index++
			return fromYAML(n.tree.Content[index-1])
		}
		for cursor.more() || n.tree != nil && index < len(n.tree.Content) {
			var key node
			if n.kind == mapping {
				key = next()
			}
			if !yield(key, next()) {
				return
			}
		}
	}
}

// jsonCursor steps through values in text that json.Valid has passed.
type jsonCursor struct {
	rest string
	line int
}

func (c *jsonCursor) more() bool {
	for i := range len(c.rest) {
		switch c.rest[i] {
		case '\n':
			c.line++
		case ' ', '\t', '\r', ',', ':':
		default:
			c.rest = c.rest[i:]
			return true
		}
	}
	c.rest = ""
	return false
}

func (c *jsonCursor) next() node {
	c.more()
	n, text, end := node{kind: scalar, line: c.line}, c.rest, 0
	switch text[0] {
	case '"':
		end = closingQuote(text, 0) + 1
		n.text = text[1 : end-1]
		if strings.Contains(n.text, `\`) {
			var unescaped string
			_ = json.Unmarshal([]byte(text[:end]), &unescaped) // known to be valid
			n.text = unescaped
		}
	case '[', '{':
		for depth := 0; end == 0 || depth > 0; end++ {
			switch text[end] {
			case '"':
				end = closingQuote(text, end)
			case '[', '{':
				depth++
			case ']', '}':
				depth--
			case '\n':
				c.line++
			}
		}
		n.kind, n.text = list, text[:end]
		if text[0] == '{' {
			n.kind = mapping
		}
	default:
		for end < len(text) && text[end] > ' ' && text[end] != ',' {
			end++
		}
		n.text = text[:end]
		if n.text == "null" {
			n.kind = null
		}
	}
	c.rest = text[end:]
	return n
}

func closingQuote(text string, opening int) int {
	i := opening + 1
	for ; text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i
}
