package topology

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
)

const (
	maxXMLDepth = 256
	// maxXMLParts is the most elements inside one node or link, as each is decoded whole.
	maxXMLParts = 10_000
)

// xmlFile decodes XML within limits.
type xmlFile struct {
	*xml.Decoder
	tokens *xmlTokens
}

func newXMLFile(text string) xmlFile {
	tokens := &xmlTokens{source: xml.NewDecoder(strings.NewReader(text))}
	tokens.source.Entity = xml.HTMLEntity
	tokens.source.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil } // textio's work
	return xmlFile{xml.NewTokenDecoder(tokens), tokens}
}

func (f xmlFile) line() int {
	line, _ := f.tokens.source.InputPos()
	return line
}

// decode reads the element that has just started.
func (f xmlFile) decode(into any, start xml.StartElement) error {
	f.tokens.decoding, f.tokens.parts = true, 0
	defer func() { f.tokens.decoding = false }()
	return f.DecodeElement(into, &start)
}

// xmlLimit is an error that is no fault of syntax.
type xmlLimit struct{ error }

type xmlTokens struct {
	source       *xml.Decoder
	decoding     bool
	depth, parts int
}

// Token implements xml.TokenReader.
func (t *xmlTokens) Token() (xml.Token, error) {
	token, err := t.source.Token()
	switch token.(type) {
	case xml.StartElement:
		t.depth++
		t.parts++
	case xml.EndElement:
		t.depth--
	}
	if t.depth > maxXMLDepth || t.decoding && t.parts > maxXMLParts {
		return nil, xmlLimit{fmt.Errorf("elements are over the limit of %d deep, or %d in one node or link: check that this is a topology", maxXMLDepth, maxXMLParts)}
	}
	return token, err
}

func (b *builder) xmlError(line int, err error) error {
	if limit, ok := errors.AsType[xmlLimit](err); ok {
		return b.errorf(line, "%w", limit)
	}
	cause := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		line, cause = syntax.Line, syntax.Msg
	}
	return b.errorf(line, "not valid XML: %s: check that the file is complete", words.Quote(cause))
}
