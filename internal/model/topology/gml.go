package topology

import (
	"html"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/words"
)

// readGML reads "graph [ node [ id 0 label "a" ] edge [ source 0 target 1 ] ]".
func readGML(b *builder, text string) error {
	const maxDepth = 64
	type block struct {
		key    string
		line   int
		values attributes
	}
	open := []block{{values: attributes{}}}
	for scanner := (gmlScanner{rest: text, line: 1}); ; {
		key, top := scanner.next(), open[len(open)-1]
		line := scanner.line
		switch {
		case key == "" && len(open) == 1:
			return nil
		case key == "":
			return b.errorf(top.line, "the file ends before the ] that closes %s: check that it is complete", words.Quote(top.key))
		case key == "]" && len(open) > 1:
			open = open[:len(open)-1]
			var err error
			switch inGraph := len(open) == 2 && open[1].key == "graph"; {
			case inGraph && top.key == "node":
				err = b.attributedNode(top.line, top.values["id"], top.values)
			case inGraph && top.key == "edge":
				err = b.attributedLink(top.line, top.values["source"], top.values["target"], top.values)
			case top.key == "graph":
				b.directed = top.values["directed"] == "1"
			}
			if err != nil {
				return err
			}
			continue
		case strings.ContainsAny(key[:1], `[]"`):
			return b.errorf(line, "found %s where a key should be: check the brackets and quotes before it", words.Quote(key))
		}
		switch value := scanner.next(); {
		case value == "[" && len(open) == maxDepth:
			return b.errorf(line, "brackets are nested over the limit of %d deep: close them", maxDepth)
		case value == "[":
			open = append(open, block{strings.ToLower(key), line, attributes{}})
		case value == "" || value == "]":
			return b.errorf(line, "%s has no value: check that the file is complete, and quote text that holds spaces", words.Quote(key))
		default:
			top.values[strings.ToLower(key)] = strings.TrimSpace(html.UnescapeString(strings.Trim(value, `"`)))
		}
	}
}

type gmlScanner struct {
	rest string
	line int
}

// next returns a bracket, a word or a string with its quotes, and "" at the end.
func (s *gmlScanner) next() string {
	for {
		s.take(strings.IndexFunc(s.rest, func(r rune) bool { return !unicode.IsSpace(r) }))
		switch {
		case s.rest == "":
			return ""
		case s.rest[0] == '#':
			s.take(strings.IndexByte(s.rest, '\n'))
		case s.rest[0] == '[' || s.rest[0] == ']':
			return s.take(1)
		case s.rest[0] == '"':
			if end := strings.IndexByte(s.rest[1:], '"'); end >= 0 {
				return s.take(end + 2)
			}
			return s.take(-1)
		default:
			return s.take(strings.IndexFunc(s.rest, func(r rune) bool { return unicode.IsSpace(r) || r == '[' || r == ']' || r == '"' }))
		}
	}
}

// take consumes n bytes, or all that are left if n is negative.
func (s *gmlScanner) take(n int) (taken string) {
	if n < 0 {
		n = len(s.rest)
	}
	taken, s.rest = s.rest[:n], s.rest[n:]
	s.line += strings.Count(taken, "\n")
	return taken
}
