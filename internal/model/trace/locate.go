package trace

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// places says which column has each role, from 0, or -1.
type places [roles]int

// chooser gives the roles to the columns of a table, a W3C log or JSON lines, by
// their headings and their first values.
type chooser struct {
	*table.Layout
	at    places
	names [][]string // each heading's spellings
}

// locate finds each role's column. Without a header, only numbers find one.
func (c Columns) locate(sample *table.Layout) (places, error) {
	ch := chooser{Layout: sample}
	for _, heading := range sample.Header {
		ch.names = append(ch.names, spellings(heading))
	}
	for r := range roles {
		var err error
		if ch.at[r], err = ch.chosen(c[r]); err != nil {
			return ch.at, err
		}
	}
	for r := range roles {
		if c[r] == "" {
			ch.at[r] = ch.usual(r)
		}
	}
	if c[hostRole] == "" && c[clientRole] == "" && ch.hostIsClient() {
		ch.at[clientRole], ch.at[hostRole] = ch.at[hostRole], -1
	}
	if sent := ch.named("responsesize"); c[sizeRole] == "" && ch.at[rangeRole] >= 0 && sent >= 0 {
		ch.at[sizeRole] = sent // that of the part, not of the whole
	}
	if c[keyRole] != "" && ch.at[keyRole] >= 0 {
		return ch.at, nil
	}
	err := ch.settleKey()
	return ch.at, err
}

// chosen finds the column that a user names.
func (ch *chooser) chosen(wanted string) (int, error) {
	if n, err := strconv.Atoi(wanted); err == nil {
		return n - 1, nil
	}
	if wanted == "" {
		return -1, nil
	}
	if i := slices.Index(ch.Header, wanted); i >= 0 {
		return i, nil
	}
	if i := ch.named(table.Plain(wanted)); i >= 0 || strings.EqualFold(wanted, noColumn) {
		return i, nil
	}
	if ch.Header == nil {
		return -1, fmt.Errorf("there is no column %s, as the table has no header: give its number from 1", words.Quote(wanted))
	}
	var known []string
	for _, heading := range ch.Header {
		known = append(known, words.Printable(heading))
	}
	return -1, fmt.Errorf("there is no column %s: %s", words.Quote(wanted), words.Suggest(wanted, known))
}

// named finds a heading by its best spelling, or -1.
func (ch *chooser) named(name string) int {
	for kind := range spellings("") {
		if i := slices.IndexFunc(ch.names, func(names []string) bool { return names[kind] == name }); i >= 0 {
			return i
		}
	}
	return -1
}

// usual finds the free column with the best heading for a role whose values suit it.
func (ch *chooser) usual(r role) int {
	for _, name := range headings[r] {
		if i := ch.named(name); i >= 0 && ch.free(i) && ch.suits(r, i) {
			return i
		}
	}
	return -1
}

func (ch *chooser) free(column int) bool { return !slices.Contains(ch.at[:], column) }

// values are those of a column that are given.
func (ch *chooser) values(column int) []string {
	return slices.DeleteFunc(ch.Column(column), func(value string) bool { return !given([]byte(value)) })
}

// suits tells a status of 200 from one of HIT, and an operation of GET from one of 2a.
func (ch *chooser) suits(r role, column int) bool {
	values := ch.values(column)
	most := func(pass func([]byte) bool) bool {
		return table.Most(values, func(value string) bool { return pass([]byte(value)) })
	}
	switch r {
	case clientRole, nodeRole:
		return len(values) > 0
	case dateRole:
		return ch.at[timeRole] >= 0 && table.Most(ch.values(ch.at[timeRole]), isTimeOfDay)
	case methodRole:
		return most(isMethod)
	case statusRole:
		return most(func(value []byte) bool { code, ok := parseStatus(value); return ok && code >= 100 && code < 600 })
	case countRole:
		// In a log of single requests, "hits" or "views" are the object's so far.
		single := ch.at[clientRole] >= 0 || ch.at[statusRole] >= 0
		running := slices.Contains([]string{"hits", "views", "downloads"}, ch.names[column][0])
		return (!single || !running) && most(func(value []byte) bool { _, ok := parseWhole(value); return ok })
	case hostRole:
		// A host beside a number is more likely the machine that logged it.
		return !table.Most(ch.values(ch.at[keyRole]), table.IsNumber)
	}
	return true
}

// hostIsClient allows for tables made from a common log, whose "host" is the client.
func (ch *chooser) hostIsClient() bool {
	host := ch.at[hostRole]
	if host < 0 || ch.at[clientRole] >= 0 && ch.named("user") != ch.at[clientRole] || ch.names[host][0] != "host" {
		return false
	}
	return ch.named("logname") >= 0 || ch.named("ident") >= 0 || table.Most(ch.values(host), func(value string) bool {
		_, err := netip.ParseAddr(value)
		return err == nil
	})
}

var errNoKey = errors.New("no column is known to name the object")

// notObjects are the words before "id" that show it to be no object's.
var notObjects = []string{"row", "line", "request", "req", "event", "log", "record", "session", "trace", "transaction", "ray", "connection"}

// settleKey looks further where no heading names the object, or a bare "id" numbers the rows.
func (ch *chooser) settleKey() error {
	key := ch.at[keyRole]
	numbered := key >= 0 && ch.names[key][0] == "id" && countsUp(ch.Column(key))
	if key >= 0 && !numbered {
		return nil
	}
	var ids, unused []int
	for i, heading := range ch.Header {
		own := table.Words(heading)
		if !ch.free(i) || len(own) == 0 {
			continue
		}
		unused = append(unused, i)
		if n := len(own); n > 1 && slices.Contains([]string{"id", "key", "url", "hash"}, own[n-1]) && !slices.Contains(notObjects, own[n-2]) {
			ids = append(ids, i)
		}
	}
	switch {
	case len(ids) == 1:
		ch.at[keyRole] = ids[0]
	case numbered && len(unused) > 0 && (key == 0 || len(ids) > 0):
		return fmt.Errorf("the column %s only numbers the rows, so %s may name the object: choose with --trace-columns key=NAME",
			words.Quote(ch.Header[key]), words.Quote(ch.Header[slices.Concat(ids, unused)[0]]))
	case !numbered:
		return fmt.Errorf("%w in the header %s: name it with --trace-columns, as in key=2,size=3", errNoKey, words.Quote(strings.Join(ch.Header, ",")))
	}
	return nil
}

// countsUp reports whether values number their rows: they are whole, and always rise.
func countsUp(values []string) bool {
	const fewest = 3
	last := int64(-1)
	for _, value := range values {
		n, ok := table.Whole(value)
		if !ok || n <= last {
			return false
		}
		last = n
	}
	return len(values) >= fewest
}

// layout says what the columns at these places mean. It lacks a way to read them.
func (at *places) layout(format Format, sample *table.Layout) (layout, error) {
	l := layout{format: format, meaning: meaning{sized: at[sizeRole] >= 0, hasStatus: at[statusRole] >= 0}}
	l.meaning.requestLine = table.Most(sample.Column(at[keyRole]), func(key string) bool {
		method, rest := word([]byte(key))
		return isMethod(method) && (strings.HasPrefix(string(rest), " /") || strings.Contains(key, " HTTP/"))
	})
	if err := l.meaning.settleSizes(sample, at[sizeRole]); err != nil {
		return l, err
	}
	if at[timeRole] >= 0 {
		stamps := sample.Column(at[timeRole])
		if at[dateRole] >= 0 {
			for i, date := range sample.Column(at[dateRole]) {
				stamps[i] = date + " " + stamps[i]
			}
		}
		l.clock = newClock(table.Cell(sample.Header, at[timeRole]), stamps)
	}
	return l, nil
}

// settleSizes takes the unit from the heading of the sizes.
func (m *meaning) settleSizes(sample *table.Layout, column int) error {
	text := table.Cell(sample.Header, column)
	heading := table.ReadHeading(text)
	var known bool
	m.sizeUnit, known = heading.Bytes()
	if heading.Unit != "" && !known && !strings.HasPrefix(heading.Name, "sc") { // W3C's sc(Content-Length)
		return fmt.Errorf("the column %s is in no known unit of size: head it with one such as (bytes) or (kB), or choose another with --trace-columns size=NAME", words.Quote(text))
	}
	m.notation = sample.Notation(column)
	for _, value := range sample.Column(column) {
		if _, err := m.notation.Parse(value, false); err != nil && known && m.sizeUnit != 1 && table.TwoWays(value, ".,") {
			return fmt.Errorf("the column %s: %w", words.Quote(text), err)
		}
	}
	return nil
}

func (at *places) describe(header []string) string {
	var uses []table.Use
	for r, column := range at {
		uses = append(uses, table.Use{Role: roleNames[r], Column: column})
	}
	return table.Describe(header, uses)
}

// picker copies a row's cells into fields.
type picker struct {
	at    places
	used  []role
	least int // cells in a row
}

func newPicker(at places) picker {
	p := picker{at: at, least: 1 + max(at[keyRole], at[timeRole], at[statusRole])}
	for r := range roles {
		if at[r] >= 0 {
			p.used = append(p.used, r)
		}
	}
	return p
}

func (p *picker) pick(cells [][]byte, into *fields) verdict {
	if len(cells) < p.least {
		return malformed
	}
	for _, r := range p.used {
		into[r] = table.Cell(cells, p.at[r])
	}
	return request
}
