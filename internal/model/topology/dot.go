package topology

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"

	"github.com/ndncache/ndncache/internal/base/words"
)

const (
	// maxDOTSize is lower than other formats', as the parser holds a tree of the whole file.
	maxDOTSize     = 2 << 20
	maxDOTDepth    = 64     // of subgraphs
	maxDOTUnclosed = 10_000 // braces, which labels may hold too
)

var dotProblem = regexp.MustCompile(`(?s)^(\d+):\d+: error: (.*)`)

// readDOT reads a Graphviz graph. Its parser keeps no lines, so only errors of
// syntax have one.
func readDOT(b *builder, text string) error {
	if len(text) > maxDOTSize {
		return fmt.Errorf("%s: the file is over the limit of %d MiB for DOT: convert it to GraphML or a list of links", b.path, maxDOTSize>>20)
	}
	if strings.Count(text, "{")-strings.Count(text, "}") > maxDOTUnclosed { // which would fill the parser's stack
		return fmt.Errorf("%s: not valid DOT: most braces are not closed: check that the file is complete", b.path)
	}
	file, err := dot.ParseString(text)
	if err != nil {
		line, cause := 0, err.Error()
		if match := dotProblem.FindStringSubmatch(cause); match != nil {
			line, _ = strconv.Atoi(match[1])
			cause = match[2]
		}
		return b.errorf(line, "not valid DOT: %s: check that the file is complete, and quote names that hold spaces or marks", words.Quote(cause))
	}
	if len(file.Graphs) != 1 {
		return fmt.Errorf("%s: the file has %d graphs: keep one", b.path, len(file.Graphs))
	}
	b.directed = file.Graphs[0].Directed
	_, err = (&dotScope{builder: b, edge: attributes{}}).statements(file.Graphs[0].Stmts)
	return err
}

// dotScope is a graph or a subgraph.
type dotScope struct {
	*builder
	edge  attributes // the defaults of its edges
	depth int
}

// statements returns the nodes that they name.
func (s *dotScope) statements(all []ast.Stmt) (named []string, err error) {
	for _, statement := range all {
		var ids []string
		switch statement := statement.(type) {
		case *ast.AttrStmt:
			if statement.Kind == ast.EdgeKind {
				s.edge = withDOT(s.edge, statement.Attrs)
			}
		case *ast.NodeStmt:
			ids, err = s.describe(statement)
		case *ast.EdgeStmt:
			ids, err = s.edges(statement)
		case *ast.Subgraph:
			ids, err = s.vertex(statement)
		}
		if err != nil {
			return nil, err
		}
		if s.depth > 0 {
			named = append(named, ids...)
		}
	}
	return named, nil
}

// describe adds to what is known of a node, which an edge may have named already.
func (s *dotScope) describe(statement *ast.NodeStmt) ([]string, error) {
	ids, err := s.vertex(statement.Node)
	if err != nil {
		return nil, err
	}
	node, a := &s.Nodes[s.index[ids[0]]], withDOT(nil, statement.Attrs)
	// A label's further lines are remarks, and one in HTML or with \N is no plain name.
	if label, _, _ := strings.Cut(a["label"], `\n`); label != "" && label[0] != '<' && !strings.Contains(label, `\N`) {
		node.Name = label
	}
	if at := a.place(); at != nil {
		node.Place = at
	}
	return ids, nil
}

// edges adds the links of a chain such as a -- b -- {c d}.
func (s *dotScope) edges(statement *ast.EdgeStmt) (named []string, err error) {
	from, err := s.vertex(statement.From)
	if err != nil {
		return nil, err
	}
	named, a := slices.Clone(from), withDOT(s.edge, statement.Attrs)
	for edge := statement.To; edge != nil; edge = edge.To {
		to, err := s.vertex(edge.Vertex)
		if err != nil {
			return nil, err
		}
		for _, source := range from {
			for _, target := range to {
				if err := s.attributedLink(0, source, target, a); err != nil {
					return nil, fmt.Errorf("%w (the edge from %s to %s)", err, words.Quote(source), words.Quote(target))
				}
			}
		}
		from, named = to, append(named, to...)
	}
	return named, nil
}

// vertex declares a node, or reads a subgraph, and returns the nodes that it stands for.
func (s *dotScope) vertex(vertex ast.Vertex) ([]string, error) {
	switch vertex := vertex.(type) {
	case *ast.Node:
		id := unquoteDOT(vertex.ID)
		return []string{id}, s.mention(0, id)
	case *ast.Subgraph:
		if s.depth == maxDOTDepth {
			return nil, s.errorf(0, "subgraphs are nested over the limit of %d deep: flatten them", maxDOTDepth)
		}
		ids, err := (&dotScope{s.builder, s.edge, s.depth + 1}).statements(vertex.Stmts)
		slices.Sort(ids)
		return slices.Compact(ids), err
	}
	return nil, nil
}

// withDOT returns a copy of the defaults with those of the attributes that are of use.
func withDOT(defaults attributes, list []*ast.Attr) attributes {
	a := attributes{}
	maps.Copy(a, defaults)
	for _, attribute := range list {
		name := strings.ToLower(unquoteDOT(attribute.Key))
		if slices.Contains(dotNames, name) || isDelayName(name) {
			a[name] = strings.TrimSpace(unquoteDOT(attribute.Val))
		}
	}
	return a
}

var dotNames = slices.Concat([]string{"label"}, metricNames, delayNames, latitudeNames, longitudeNames)

var dotEscapes = strings.NewReplacer(`\"`, `"`, "\\\n", "")

func unquoteDOT(id string) string {
	if len(id) < 2 || id[0] != '"' {
		return id
	}
	return dotEscapes.Replace(id[1 : len(id)-1])
}
