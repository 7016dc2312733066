package topology

import (
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// endPairs head the ends of links in some tables, though each could be a node.
var endPairs = []string{
	"u v", "i j", "start end", "origin destination", "head tail", "parent child", "local remote", "upstream downstream", "node neighbor",
	"node neighbour", "von nach", "quelle ziel", "de à", "de vers", "origen destino", "origem destino", "da a", "van naar",
}

// doubtFirstLink looks again at the first row of a list that showed no header, now
// that all the others are known. It may be a header after all, or the counts of
// nodes and links.
func (l *linkList) doubtFirstLink() {
	if l.rows.Header != nil || len(l.links) < 2 || len(l.rows.Sample) < 2 || len(l.rows.Sample[0].Cells) != 2 {
		return
	}
	first, rest := l.links[0], l.links[1:]
	named, longest := map[string]bool{}, 0
	for _, link := range rest {
		named[link.a], named[link.b] = true, true
		longest = max(longest, len(link.a), len(link.b))
	}
	counts := first.a == strconv.Itoa(len(named)) && first.b == strconv.Itoa(len(rest))
	likeOthers := named[first.a] && named[first.b] && len(l.rows.Sample[1].Cells) == 2
	island := !named[first.a] && !named[first.b]
	text := words.Quote(l.rows.Sample[0].Text)
	switch {
	case counts && !likeOthers:
		l.noticef("took line %d for the count of nodes and links", first.line)
	case island && (slices.Contains(endPairs, strings.ToLower(first.a+" "+first.b)) || areTwins(first.a, first.b, named)):
		l.noticef("took line %d, %s, for a header", first.line, text)
	case island && (l.rows.Separator != table.Spaces || max(len(first.a), len(first.b)) > longest):
		l.noticef(`took line %d, %s, for a link, though it touches no other: if it is a header, write "source" and "target", and if a title, start it with #`, first.line, text)
		return
	default:
		return
	}
	l.Nodes, l.index, l.links = nil, map[string]int{}, rest
	for _, link := range rest {
		_ = l.mention(link.line, link.a, link.b) // there are no more than before
	}
}

// areTwins reports whether two names are one stem with 1 and 2, or with A and B,
// and no node's name starts with that stem.
func areTwins(a, b string, nodes map[string]bool) bool {
	stem := a[:len(a)-1]
	if stem == "" || b[:len(b)-1] != stem || !slices.Contains([]string{"12", "01", "ab"}, strings.ToLower(a[len(stem):]+b[len(stem):])) {
		return false
	}
	for name := range nodes {
		if strings.HasPrefix(name, stem) {
			return false
		}
	}
	return true
}
