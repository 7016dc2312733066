package trace

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"

	"github.com/ndncache/ndncache/internal/base/words"
)

// commonLog reads `client - - [time] "GET object ..." status size`, and what web
// servers put around that: a tag or a virtual host before, and a host or a range after.
type commonLog struct {
	hostField int    // which quoted field after the size is the host, from 0; -1 for none
	tail      []byte // of the last line, after its size
}

// combinedFields are the quoted fields that the combined format adds: referrer and browser.
const combinedFields = 2

var hostName = regexp.MustCompile(`^(?:[\w-]+\.)+[A-Za-z][\w-]*(?::\d+)?$`)

// startCommonLog finds the quoted field, if any, that is a host in most lines.
func startCommonLog(lines [][]byte) (parser, []string) {
	const mostFields = 8
	log := &commonLog{hostField: -1}
	var f fields
	var hosts [mostFields]int
	parsed, example := 0, ""
	for _, line := range lines {
		if log.parse(line, &f) != request {
			continue
		}
		parsed++
		for i := combinedFields; i < mostFields; i++ {
			if hostName.Match(quotedField(log.tail, i)) {
				hosts[i]++
			}
		}
	}
	log.hostField = slices.IndexFunc(hosts[:], func(n int) bool { return 2*n > parsed })
	for _, line := range lines {
		if example == "" && log.parse(line, &f) == request && given(f[hostRole]) {
			example = string(f[hostRole])
		}
	}
	if example == "" {
		return log.parse, nil
	}
	return log.parse, []string{fmt.Sprintf("the log names hosts, such as %s: each is part of its objects' names", words.Quote(example))}
}

func (log *commonLog) parse(line []byte, into *fields) verdict {
	quote := requestStart(line)
	if quote < 0 {
		return malformed
	}
	before := trimRight(line[:quote])
	opening := bytes.LastIndexByte(before, '[')
	closing := requestEnd(line, quote)
	if opening < 0 || closing < 0 {
		return malformed
	}
	into[timeRole] = before[opening+1 : len(before)-1]
	method, target := word(line[quote+1 : closing])
	into[keyRole], _ = word(target)
	into[methodRole] = method
	if len(method) == 0 {
		into[methodRole] = line[quote : closing+1] // which is no read
	}
	status, rest := word(line[closing+1:])
	size, rest := word(rest)
	if _, coded := digits(status); !coded || len(status) != len("200") || !isNumber(size) && string(size) != "-" {
		return malformed
	}
	into[statusRole], into[sizeRole], into[rangeRole], log.tail = status, size, nil, rest
	into[hostRole], into[clientRole] = hostAndClient(before[:opening])
	if log.hostField >= 0 {
		into[hostRole] = quotedField(rest, log.hostField)
	}
	if string(status) == "206" {
		into[rangeRole] = rangeIn(rest)
	}
	return request
}

func trimRight(text []byte) []byte {
	for len(text) > 0 && text[len(text)-1] <= ' ' {
		text = text[:len(text)-1]
	}
	return text
}

// requestStart finds the quote that follows the time, or -1. A user's name may have quotes too.
func requestStart(line []byte) int {
	for at := 0; ; at++ {
		next := bytes.IndexByte(line[at:], '"')
		if next < 0 {
			return -1
		}
		at += next
		if bytes.HasSuffix(trimRight(line[:at]), []byte("]")) {
			return at
		}
	}
}

// requestEnd finds the quote that closes a request, or -1. A quote after a
// backslash closes it only if a space follows, as some servers escape nothing.
func requestEnd(line []byte, quote int) int {
	for {
		next := bytes.IndexByte(line[quote+1:], '"')
		if next < 0 {
			return -1
		}
		quote += 1 + next
		if line[quote-1] != '\\' || quote+1 < len(line) && line[quote+1] == ' ' {
			return quote
		}
	}
}

// hostAndClient reads what comes before the time: "client - -", "host client - -"
// or "client host -", after any tag such as "[films]", "nginx:" or "web |".
func hostAndClient(text []byte) (host, client []byte) {
	var tokens [4][]byte
	n := 0
	for token, rest := word(text); len(token) > 0; token, rest = word(rest) {
		switch last := token[len(token)-1]; {
		case last == ']' && token[0] == '[' && n == 0 && !bytes.ContainsAny(token, "/:"):
			host = token[1 : len(token)-1] // a cache's name for a group of hosts
		case last == '|', last == ']' && bytes.IndexByte(token, ':') < 0, last == ':' && !bytes.HasSuffix(token, []byte("::")):
			n = 0
		case n < len(tokens):
			tokens[n] = token
			n++
		}
	}
	switch {
	case n < 2 || len(tokens[1]) == 1:
		return host, tokens[0]
	case n == len(tokens) && isHost(tokens[0]):
		return tokens[0], tokens[1]
	case bytes.IndexByte(tokens[1], '.') > 0 && isHost(tokens[1]):
		return tokens[1], tokens[0]
	}
	return host, tokens[0]
}

// isHost tells a server's name, or its address and port, from a client's address.
func isHost(token []byte) bool {
	colons := bytes.Count(token, []byte(":"))
	return token[len(token)-1] != ',' && (colons == 1 || colons == 0 && !isNumber(token))
}

// quotedField is the nth quoted text, from 0, or nil.
func quotedField(text []byte, n int) (field []byte) {
	for range n + 1 {
		var closed bool
		_, text, _ = bytes.Cut(text, []byte(`"`))
		field, text, closed = bytes.Cut(text, []byte(`"`))
		if !closed {
			return nil
		}
	}
	return field
}

// rangeIn finds a Range or Content-Range header's value, or nil. The "bytes=" of
// a referrer's query or of a count is none.
func rangeIn(text []byte) []byte {
	for {
		before, after, found := bytes.Cut(text, []byte("bytes"))
		if !found || len(after) == 0 {
			return nil
		}
		value, _ := word(after[1:])
		value, _, _ = bytes.Cut(value, []byte(`"`))
		starts := len(before) > 0 && bytes.IndexByte([]byte(`" =`), before[len(before)-1]) >= 0
		if starts && (after[0] == '=' || after[0] == ' ') && bytes.IndexByte(value, '-') >= 0 && given(value) {
			return value
		}
		text = after
	}
}
