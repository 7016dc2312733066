package provision

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

const maxHostsSize = 16 << 20

// hostHeadings are the usual names of a node, its host, its forwarder's port and
// its agent's, as table.Plain gives them.
var hostHeadings = [][]string{
	{"node", "nodename", "name", "site", "router"},
	{"host", "address", "ip", "ipaddress", "addr", "hostname", "fqdn"},
	{"forwarderport", "forwarder"},
	{"agentport", "agent"},
}

// hostColumns finds each of hostHeadings, or -1. It is nil unless there are a node and a host.
func hostColumns(header []string) (columns []int) {
	for _, names := range hostHeadings {
		column := -1
		for _, name := range slices.Backward(names) {
			if i := slices.IndexFunc(header, func(cell string) bool { return table.Plain(cell) == name }); i >= 0 {
				column = i
			}
		}
		columns = append(columns, column)
	}
	if columns[0] < 0 || columns[1] < 0 {
		return nil
	}
	return columns
}

// hostsFile is what has been read of a file of hosts.
type hostsFile struct {
	nodes    map[string]*Node // by their names in lower case
	listedAt map[*Node]int
}

// ReadHosts sets the nodes' hosts from a table with headings, or from lines that
// are either "NODE HOST [FORWARDER_PORT AGENT_PORT]" or, as in /etc/hosts, "IP
// NAME...". It skips rows that name no node, and refuses a file that leaves a node
// out. Its notices say which of a table's columns it did not use.
func (c *Cluster) ReadHosts(path string) (notices []string, err error) {
	text, err := textio.OpenText(path, maxHostsSize)
	if err != nil {
		return nil, err
	}
	defer func() { _ = text.Close() }() // nothing was written
	file := hostsFile{map[string]*Node{}, map[*Node]int{}}
	for v := range c.Nodes {
		file.nodes[strings.ToLower(c.Nodes[v].Name)] = &c.Nodes[v]
	}
	rows := table.NewReader(text, table.Spec{Known: func(cells []string) int { return len(file.columns(cells)) }, Remarks: true, Raw: true})
	columns := file.columns(rows.Header)
	if rows.Commented {
		columns = nil // a comment may head lines of both forms
	}
	for rows.Next() {
		row := rows.Row()
		if row.Comment {
			continue
		}
		names, address := file.byWords(row.Text)
		if columns != nil && len(row.Cells) <= len(rows.Header) {
			names, address = byColumns(row, columns)
		}
		if err := file.set(row.Line, names, address); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, row.Line, err)
		}
	}
	if err := rows.Err(); err != nil {
		return nil, err
	}
	for v, n := range c.Nodes {
		if file.listedAt[&c.Nodes[v]] == 0 {
			return nil, fmt.Errorf("%s lists %d of the %d nodes, and not %s: add a line such as \"%s 192.0.2.1\"", path, len(file.listedAt), len(c.Nodes), n.Name, n.Name)
		}
	}
	if columns == nil {
		return nil, nil
	}
	var uses []table.Use
	for i, role := range []string{"node", "host", "forwarder_port", "agent_port"} {
		uses = append(uses, table.Use{Role: role, Column: columns[i]})
	}
	return []string{path + ": " + table.Describe(rows.Header, uses)}, nil
}

// columns is hostColumns for a row that is no node's. A node may be named like a heading.
func (f hostsFile) columns(cells []string) []int {
	columns := hostColumns(cells)
	if columns == nil || f.nodes[strings.ToLower(cells[columns[0]])] != nil {
		return nil
	}
	return columns
}

func byColumns(row table.Row, columns []int) (names, address []string) {
	var fields []string
	for _, column := range columns {
		fields = append(fields, table.Cell(row.Cells, column))
	}
	return fields[:1], fields[1:]
}

// byWords reads a line with no header above it. No name or address holds a
// separator, so each line may have its own.
func (f hostsFile) byWords(line string) (names, address []string) {
	line, _, _ = strings.Cut(line, "#")
	fields := strings.FieldsFunc(line, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,;|"'`, r) })
	switch {
	case len(fields) == 0:
		return nil, nil
	case isIP(fields[0]) && f.nodes[fields[0]] == nil:
		return fields[1:], fields[:1]
	}
	return fields[:1], fields[1:]
}

func (f hostsFile) set(line int, names, address []string) error {
	for _, name := range names {
		n := f.nodes[strings.ToLower(name)]
		if n == nil || f.listedAt[n] == line {
			continue
		}
		if f.listedAt[n] != 0 {
			return fmt.Errorf("%s is also on line %d: remove either", n.Name, f.listedAt[n])
		}
		if err := n.setAddress(address); err != nil {
			return fmt.Errorf("%s: %w", n.Name, err)
		}
		f.listedAt[n] = line
	}
	return nil
}

func (n *Node) setAddress(fields []string) (err error) {
	if len(fields) != 1 && len(fields) != 3 {
		return errors.New("write NODE HOST, or NODE HOST FORWARDER_PORT AGENT_PORT")
	}
	for i, field := range fields[1:] {
		if field == "" { // a table's empty cell
			continue
		}
		port, ok := table.Whole(field)
		if !ok || port == 0 || port > math.MaxUint16 {
			return fmt.Errorf("%s is not a port: give from 1 to 65535", words.Quote(field))
		}
		*[]*int{&n.ForwarderPort, &n.AgentPort}[i] = int(port)
	}
	n.Host, err = tidyHost(fields[0])
	return err
}
