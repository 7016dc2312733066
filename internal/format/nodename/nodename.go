// Package nodename holds the rules for the names of nodes. A running cluster
// accepts any name that is Valid. Files from which folders are made, such as
// scenarios and plans, keep to the narrower rule of Check.
package nodename

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/words"
)

// MaxLength is the most characters in a name that passes Check.
const MaxLength = 63

var pattern = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9._-]{0,127}$`)

// Valid reports whether name may be that of a cluster's member.
func Valid(name string) bool { return pattern.MatchString(name) }

// Allows reports whether a node's name may hold r.
func Allows(r rune) bool {
	return r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) || r == '.' || r == '_' || r == '-'
}

// Check refuses a name that is not safe as a folder's name and as a
// component of an NDN name. Names must also differ in more than letter case.
func Check(name string) error {
	switch {
	case name == "":
		return errors.New("the name is missing: give one")
	case len(name) > MaxLength:
		return fmt.Errorf("%s is too long: use at most %d characters", words.Quote(name), MaxLength)
	case strings.Trim(name, ".") == "" || strings.ContainsFunc(name, func(r rune) bool { return !Allows(r) }):
		return fmt.Errorf("%s is not safe as a folder's name: use the letters A to Z and digits, with . _ or - between them", words.Quote(name))
	}
	return nil
}
