package trace

import (
	"bytes"
	"math"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/base/table"
)

const (
	// maxObjectSize is the largest size read, 1 TiB; a line with more is malformed.
	maxObjectSize = 1 << 40

	statusOK      = 200
	statusPartial = 206
)

// fields are a line's values by role, as written. They last until the next line is read.
type fields [roles][]byte

// meaning turns fields into records.
type meaning struct {
	sized, hasStatus bool           // whether every line must give these
	sizeUnit         float64        // bytes; 0 is 1
	notation         table.Notation // of sizes in a unit
	requestLine      bool           // the key is written as "GET /path HTTP/1.1"
	noLocal          bool
	node             uint64 // in place of the lines' own; 0 for none

	name     []byte // of the last record's object
	composed []byte // holds a name of several fields
	blamed   role   // the field that was last unreadable
	unranged int64  // partial responses with no range
}

// read fills in a record. Of one that does not count, it fills in only the count.
func (m *meaning) read(f *fields, into *Record) verdict {
	key, method := f[keyRole], f[methodRole]
	if m.requestLine {
		method, key = word(key)
		key, _ = word(key)
	}
	var ok bool
	status := int64(statusOK)
	if m.hasStatus {
		status, ok = parseStatus(f[statusRole])
		if !ok {
			return m.blame(statusRole)
		}
	}
	into.Count = 1
	if len(f[countRole]) > 0 {
		into.Count, ok = parseWhole(f[countRole])
		if !ok {
			return m.blame(countRole)
		}
	}
	switch {
	case status != statusOK && status != statusPartial, len(method) > 0 && !isRead(method):
		return uncacheable
	case len(key) == 0:
		return m.blame(keyRole)
	case into.Count == 0:
		return aside
	}
	if m.sized {
		into.Size, ok = m.size(f[sizeRole])
		if !ok {
			return m.blame(sizeRole)
		}
	}
	m.compose(key, f, status)
	if m.noLocal && isLocal(m.name) {
		return local
	}
	into.Key, into.Client, into.Origin, into.Node = xxhash.Sum64(m.name), hashOf(f[clientRole]), hashOf(f[originRole]), m.node
	if m.node == 0 {
		into.Node = hashOf(f[nodeRole])
	}
	return request
}

func (m *meaning) blame(r role) verdict {
	m.blamed = r
	return unreadable
}

func hashOf(name []byte) uint64 {
	if len(name) == 0 {
		return 0
	}
	return xxhash.Sum64(name)
}

// given is false for what logs write in place of a value.
func given(field []byte) bool { return len(field) > 1 || len(field) == 1 && field[0] != '-' }

// compose names the object: its host, its path, its query, and the range of a part of it.
func (m *meaning) compose(key []byte, f *fields, status int64) {
	host := f[hostRole]
	hosted := given(host) && !bytes.Contains(key[:min(len(key), len("https://"))], []byte("://"))
	mayBePart := status == statusPartial || !m.hasStatus && len(f[rangeRole]) > 0
	if !hosted && !mayBePart && !given(f[queryRole]) {
		m.name = key
		return
	}
	name := m.composed[:0]
	if hosted {
		name = appendHost(name, host)
		if len(name) > 0 && key[0] != '/' {
			name = append(name, '/')
		}
	}
	name = append(name, key...)
	if query := bytes.TrimPrefix(f[queryRole], []byte("?")); given(query) && bytes.IndexByte(key, '?') < 0 {
		name = append(append(name, '?'), query...)
	}
	if mayBePart {
		var found bool
		name, found = appendRange(name, f[rangeRole], f[rangeEndRole])
		if !found && status == statusPartial {
			m.unranged++
		}
	}
	m.name, m.composed = name, name
}

// appendHost spells a host one way: in lower case, and without the web's usual
// ports. It leaves out localhost, which would make the name one that is never cached.
func appendHost(name, host []byte) []byte {
	host = bytes.TrimSuffix(bytes.TrimSuffix(host, []byte(":80")), []byte(":443"))
	if bytes.EqualFold(host, []byte("localhost")) {
		return name
	}
	for _, b := range host {
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		name = append(name, b)
	}
	return name
}

// appendRange adds "/bytes-0-999" for a Range header, a Content-Range header, or
// a first and a last byte. It adds nothing for a range that is the whole object.
func appendRange(name, first, last []byte) (_ []byte, found bool) {
	span := bytes.TrimLeft(first, `bytesBYTES=: +["`)
	span, total, _ := bytes.Cut(bytes.TrimRight(span, `"]`), []byte("/"))
	if !given(span) || span[0] == '-' && len(last) > 0 { // a table's -1
		return name, false
	}
	from, to, joined := bytes.Cut(span, []byte("-"))
	if !joined && given(last) && last[0] != '-' {
		to = last
	}
	size, sized := digits(total)
	lastByte, closed := digits(to)
	if string(from) == "0" && sized && closed && lastByte == size-1 {
		return name, true
	}
	name = append(append(name, "/bytes-"...), from...)
	return append(append(name, '-'), to...), true
}

func isLocal(name []byte) bool {
	if scheme, rest, isURL := bytes.Cut(name, []byte("://")); isURL && bytes.IndexByte(scheme, '/') < 0 {
		name = rest
	}
	name = bytes.TrimPrefix(bytes.TrimPrefix(name, []byte("ndn:")), []byte("/"))
	first, _, _ := bytes.Cut(name, []byte("/"))
	return string(first) == "localhost" || string(first) == "localhop"
}

// isRead reports whether a method or an operation asks for content: GET, gets,
// GET_LEASE, read, R and the like.
func isRead(method []byte) bool {
	return string(method) == "GET" || hasPrefixFold(method, "get") || hasPrefixFold(method, "read") ||
		equalsAny(method, "r", "mget", "lookup", "fetch", "download", "interest")
}

// isMethod reports whether a value is some method or operation.
func isMethod(value []byte) bool {
	return isRead(value) || hasPrefixFold(value, "set") || hasPrefixFold(value, "put") || hasPrefixFold(value, "write") || hasPrefixFold(value, "del") ||
		equalsAny(value, "w", "head", "post", "patch", "options", "connect", "purge", "upload", "add", "replace", "cas", "append", "prepend",
			"incr", "decr", "insert", "update", "remove")
}

func hasPrefixFold(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && equalsAny(text[:len(prefix)], prefix)
}

func equalsAny(text []byte, choices ...string) bool {
	for _, choice := range choices {
		if len(text) == len(choice) && bytes.EqualFold(text, []byte(choice)) {
			return true
		}
	}
	return false
}

// parseStatus reads 200, "200 OK", a spreadsheet's 200.0 and Squid's TCP_HIT/200.
// A request that got no answer has the status 0.
func parseStatus(text []byte) (int64, bool) {
	const width = 3
	if len(text) > width {
		text = text[bytes.IndexByte(text, '/')+1:]
		if len(text) > width && bytes.IndexByte([]byte(" .,"), text[width]) >= 0 {
			text = text[:width]
		}
	}
	if len(text) != width {
		return 0, string(text) == "0" || string(text) == "-"
	}
	return digits(text)
}

func (m *meaning) size(text []byte) (int64, bool) {
	if string(text) == "-" {
		return 0, true
	}
	if m.sizeUnit == 0 || m.sizeUnit == 1 {
		return parseSize(text)
	}
	return m.scaledSize(text)
}

// scaledSize reads a size in the column's unit, unless it has one of its own.
func (m *meaning) scaledSize(text []byte) (int64, bool) {
	if bytes.HasSuffix(bytes.ToLower(text), []byte("b")) {
		return parseSize(text)
	}
	value, err := m.notation.Parse(string(text), false)
	size := math.Round(value * m.sizeUnit)
	return int64(size), err == nil && size >= 0 && size <= maxObjectSize
}
