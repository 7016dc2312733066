package topology

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/buger/jsonparser"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

func isJSONObject(text []byte) bool { return bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) }

// hasJSON reports whether text is an object, no larger than a topology, with a value at a path.
func hasJSON(text []byte, path ...string) bool {
	if !isJSONObject(text) || len(text) > maxTextSize {
		return false
	}
	_, _, _, err := jsonparser.Get(text, path...)
	return err == nil
}

// isNodeLink looks for keys that a scenario does not have.
func isNodeLink(text []byte) bool {
	head := text[:min(len(text), headSize)]
	return hasJSON(head, "multigraph") || hasJSON(head, "nodes", "[0]", "id") ||
		hasJSON(text, "links", "[0]", "source") || hasJSON(text, "edges", "[0]", "source")
}

// isTestbed looks for neighbours in the first value of an object.
func isTestbed(text []byte) (found bool) {
	if isJSONObject(text) {
		_ = jsonparser.ObjectEach(text[:min(len(text), headSize)], func(_, node []byte, _ jsonparser.ValueType, _ int) error {
			found = hasJSON(node, "neighbors")
			return errors.ErrUnsupported // to stop at the first
		})
	}
	return found
}

// jsonFile walks through a JSON text, an element at a time.
type jsonFile struct {
	*builder
	decoder *json.Decoder
	text    string
	counted int // the bytes whose line ends are counted in lines
	lines   int
}

func newJSONFile(b *builder, text string) *jsonFile {
	return &jsonFile{builder: b, decoder: json.NewDecoder(strings.NewReader(text)), text: text}
}

// line is that of the next value.
func (f *jsonFile) line() int {
	at := len(f.text) - len(strings.TrimLeft(f.text[f.decoder.InputOffset():], ",: \t\n"))
	f.lines += strings.Count(f.text[f.counted:at], "\n")
	f.counted = at
	return f.lines + 1
}

func (f *jsonFile) damaged(err error) error {
	return f.errorf(f.line(), "this %s cannot be read: %s: check that the file is complete", f.Format, words.Printable(err.Error()))
}

// each calls visit for each element of a list, or with each key of an object.
func (f *jsonFile) each(opening json.Delim, visit func(key string) error) error {
	token, err := f.decoder.Token()
	if err == nil && token != opening {
		err = errors.New("expected " + opening.String())
	}
	for err == nil && f.decoder.More() {
		key := ""
		if opening == '{' {
			if token, err = f.decoder.Token(); err != nil {
				break
			}
			key, _ = token.(string)
		}
		if err := visit(key); err != nil {
			return err
		}
	}
	if err == nil {
		_, err = f.decoder.Token()
	}
	if err != nil {
		return f.damaged(err)
	}
	return nil
}

// element reads an object's values, each as its text.
func (f *jsonFile) element() (line int, a attributes, err error) {
	const mostKeys = 1000
	line, a = f.line(), attributes{}
	err = f.each('{', func(key string) error {
		value, err := f.value()
		if len(a) < mostKeys {
			a[strings.ToLower(key)] = value
		}
		return err
	})
	return line, a, err
}

// value is a string's text, and any other value as compact JSON.
func (f *jsonFile) value() (string, error) {
	var raw json.RawMessage
	if err := f.decoder.Decode(&raw); err != nil {
		return "", f.damaged(err)
	}
	var text string
	if json.Unmarshal(raw, &text) == nil {
		return strings.TrimSpace(text), nil
	}
	var compact bytes.Buffer
	err := json.Compact(&compact, raw)
	return compact.String(), err
}

// link reads an edge, under any of the usual names for its ends.
func (f *jsonFile) link(add func(line int, source, target string, a attributes) error) error {
	line, a, err := f.element()
	if err != nil {
		return err
	}
	a["weight"] = a.first("weight", "nlsr_weight")
	return add(line, cmp.Or(a.first(fromNames...), a["start"]), cmp.Or(a.first(toNames...), a["end"]), a)
}

// readNodeLink reads NetworkX's and D3's {"nodes": [{"id": ...}], "links": [{"source": ...}]}.
// A node with no id is known by its position.
func readNodeLink(b *builder, text string) error {
	f, linked := newJSONFile(b, text), false
	err := f.each('{', func(key string) error {
		key = strings.ToLower(key)
		switch key {
		case "nodes":
			return f.each('[', func(string) error {
				line, a, err := f.element()
				if err != nil {
					return err
				}
				return b.attributedNode(line, cmp.Or(a["id"], strconv.Itoa(len(b.Nodes))), a)
			})
		case "links", "edges":
			linked = true
			return f.each('[', func(string) error { return f.link(b.attributedLink) })
		}
		value, err := f.value()
		b.directed = b.directed || key == "directed" && value == "true"
		return err
	})
	if err == nil && !linked {
		return b.errorf(1, `there is no list of "links" or "edges": give node-link JSON, or a scenario whose nodes have a "name" and no "id"`)
	}
	if err == nil {
		b.linkByName()
	}
	return err
}

// linkByName lets links name the nodes that have no id, as well as number them.
func (b *builder) linkByName() {
	for v, node := range b.Nodes {
		if _, taken := b.index[node.Name]; !taken {
			b.index[node.Name] = v
		}
	}
}

// readJSONLinks reads a list of edges, such as the NDN testbed's of "start" and "end".
func readJSONLinks(b *builder, text string) error {
	b.directed = true
	f := newJSONFile(b, text)
	return f.each('[', func(string) error { return f.link(b.impliedLink) })
}

// readTestbed reads the NDN testbed's {"NAME": {"neighbors": [...], "position": [lat, lon]}}.
func readTestbed(b *builder, text string) error {
	b.directed = true
	f := newJSONFile(b, text)
	err := f.each('{', func(id string) error {
		line, a, err := f.element()
		if err != nil {
			return err
		}
		position := strings.Split(strings.Trim(a.first("_real_position", "position"), "[]"), ",")
		if err := b.attributedNode(line, id, attributes{"latitude": position[0], "longitude": table.Cell(position, 1)}); err != nil {
			return err
		}
		var neighbours []string
		if json.Unmarshal([]byte(cmp.Or(a["neighbors"], "[]")), &neighbours) != nil {
			return b.errorf(line, `the "neighbors" of %s are no list of names: write one such as ["UCLA"]`, words.Quote(id))
		}
		for _, neighbour := range neighbours {
			if err := b.link(line, id, neighbour, "", ""); err != nil {
				return err
			}
		}
		return nil
	})
	b.dropStrangers()
	return err
}

// dropStrangers drops the links to nodes that have left the testbed.
func (b *builder) dropStrangers() {
	before, example := len(b.links), ""
	b.links = slices.DeleteFunc(b.links, func(link writtenLink) bool {
		_, known := b.index[link.b]
		if !known {
			example = link.b
		}
		return !known
	})
	if dropped := before - len(b.links); dropped > 0 {
		b.noticef("dropped %s to a neighbour that the file does not list, such as %s", words.Count(dropped, "link"), words.Quote(example))
	}
}
