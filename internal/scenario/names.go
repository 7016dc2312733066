package scenario

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/textio"
)

const (
	// MaxNodeName is the most characters in a node's name.
	MaxNodeName = 63
	maxItemName = 2048
)

// NodeNameRune reports whether a node's name may hold r.
func NodeNameRune(r rune) bool {
	return r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) || r == '.' || r == '_' || r == '-'
}

// CheckNodeName refuses a name that is not safe as a folder's name and as a
// component of an NDN name. Names must also differ in more than letter case.
func CheckNodeName(name string) error {
	switch {
	case name == "":
		return errors.New("the name is missing: give one")
	case len(name) > MaxNodeName:
		return fmt.Errorf("%s is too long: use at most %d characters", textio.Quote(name), MaxNodeName)
	case strings.Trim(name, ".") == "" || strings.ContainsFunc(name, func(r rune) bool { return !NodeNameRune(r) }):
		return fmt.Errorf("%s is not safe as a folder's name: use the letters A to Z and digits, with . _ or - between them", textio.Quote(name))
	}
	return nil
}

// wireName checks a name in URI form, and returns its encoding, which all
// spellings of the name share.
func wireName(uri string) (string, error) {
	switch {
	case uri == "":
		return "", errors.New("the name is missing: give one such as /site/film")
	case len(uri) > maxItemName:
		return "", fmt.Errorf("%s is too long: use at most %d characters", textio.Quote(uri), maxItemName)
	}
	name, err := ndn.ParseName(uri)
	if err != nil || len(name) == 0 || uri[0] != '/' || strings.ContainsFunc(uri, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return "", fmt.Errorf("%s is not an NDN name: write one such as /site/film, with %%XX for special characters", textio.Quote(uri))
	}
	return string(name), nil
}
