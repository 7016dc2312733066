package trace

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/words"
)

// role is what a column holds.
type role int

const (
	keyRole role = iota
	sizeRole
	timeRole
	clientRole
	roles
)

var roleNames = []string{"key", "size", "time", "client"}

// headings are each role's usual names, best first, as plain gives them. A bare
// "id" comes last because it often numbers the rows.
var headings = [roles][]string{
	keyRole: {
		"key", "objid", "objectid", "object", "obj", "cachekey", "itemid", "item", "contentid", "content", "url", "uri",
		"requesturi", "path", "file", "filename", "fileid", "lbn", "lba", "block", "offset", "name", "id",
	},
	sizeRole: {
		"size", "objsize", "objectsize", "sizebytes", "sizeb", "bytes", "valuesize", "filesize", "contentlength",
		"length", "bytessent", "bodybytessent", "responsesize",
	},
	timeRole: {
		"time", "timestamp", "ts", "clocktime", "datetime", "times", "timems", "timestampms", "timeus", "timestampus",
		"timens", "timestampns", "date", "t",
	},
	clientRole: {"client", "clientid", "clientip", "user", "userid", "remoteaddr", "ip", "consumer", "node"},
}

// Columns picks a table's columns, each by its heading or its number from 1. It
// is a command-line flag value, written as "key=url,size=4,time=1,client=ip".
type Columns [roles]string

// Set implements pflag.Value.
func (c *Columns) Set(text string) error {
	for part := range strings.SplitSeq(text, ",") {
		name, column, _ := strings.Cut(part, "=")
		name, column = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(column)
		r := slices.Index(roleNames, name)
		if r < 0 {
			return fmt.Errorf("%s is not a kind of column: %s", words.Quote(name), words.Suggest(name, roleNames))
		}
		if n, err := strconv.Atoi(column); column == "" || err == nil && n < 1 {
			return fmt.Errorf("%s needs a heading or a number from 1: write it as %s=2", name, name)
		}
		c[r] = column
	}
	return nil
}

// Type implements pflag.Value.
func (Columns) Type() string { return "columns" }

func (c Columns) String() string {
	var parts []string
	for r, column := range c {
		if column != "" {
			parts = append(parts, roleNames[r]+"="+column)
		}
	}
	return strings.Join(parts, ",")
}

var errNoKey = errors.New("no column is known to name the object: name the columns, as in key=2,size=3")

// locate finds each role's column in a header, or -1. Without a header, only
// numbers find one.
func (c Columns) locate(header []string) (at [roles]int, err error) {
	names := make([]string, len(header))
	for i, heading := range header {
		names[i] = plain(heading)
	}
	for r, wanted := range c {
		at[r] = -1
		if n, err := strconv.Atoi(wanted); err == nil {
			at[r] = n - 1
		} else if wanted != "" {
			if at[r] = slices.Index(names, plain(wanted)); at[r] < 0 {
				return at, fmt.Errorf("there is no column %s: %s", words.Quote(wanted), words.Suggest(wanted, names))
			}
		}
	}
	for r := range at {
		for _, name := range headings[r] {
			if i := slices.Index(names, name); at[r] < 0 && !slices.Contains(at[:], i) {
				at[r] = i
			}
		}
	}
	if at[keyRole] < 0 {
		return at, errNoKey
	}
	return at, nil
}

// plain keeps a heading's letters and digits, in lower case.
func plain(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}
