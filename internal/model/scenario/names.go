package scenario

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ndn"
)

const maxItemName = 2048

// wireName checks a name in URI form, and returns its encoding, which all
// spellings of the name share.
func wireName(uri string) (string, error) {
	switch {
	case uri == "":
		return "", errors.New("the name is missing: give one such as /site/film")
	case len(uri) > maxItemName:
		return "", fmt.Errorf("%s is too long: use at most %d characters", words.Quote(uri), maxItemName)
	}
	name, err := ndn.ParseName(uri)
	if err != nil || len(name) == 0 || uri[0] != '/' || strings.ContainsFunc(uri, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return "", fmt.Errorf("%s is not an NDN name: write one such as /site/film, with %%XX for special characters", words.Quote(uri))
	}
	return string(name), nil
}
