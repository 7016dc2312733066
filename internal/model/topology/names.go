package topology

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/nodename"
)

// rename makes the nodes' names safe and distinct. The first node to have a
// safe name keeps it.
func (b *builder) rename() {
	taken := map[string]bool{}
	var others []int
	for v, node := range b.Nodes {
		if folded := strings.ToLower(node.Name); nodename.Check(node.Name) == nil && !taken[folded] {
			taken[folded] = true
		} else {
			others = append(others, v)
		}
	}
	last := map[string]int{} // the last suffix tried for a stem
	for i, v := range others {
		stem := safeName(b.Nodes[v].Name)
		name, folded := stem, strings.ToLower(stem)
		for taken[strings.ToLower(name)] {
			last[folded] = max(last[folded]+1, 2)
			name = fmt.Sprintf("%s-%d", stem, last[folded])
		}
		if i == 0 {
			b.noticef("renamed %s whose name was repeated or not safe as a folder's, such as %s to %s",
				words.Count(len(others), "node"), words.Quote(b.Nodes[v].Name), name)
		}
		b.Nodes[v].Name, taken[strings.ToLower(name)] = name, true
	}
}

// safeName drops accents, puts "_" for each run of other unsafe characters, and
// leaves room for a suffix.
func safeName(label string) string {
	bare := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(label))
	name := strings.Join(strings.FieldsFunc(bare, func(r rune) bool { return !nodename.Allows(r) }), "_")
	if name = strings.Trim(name[:min(len(name), nodename.MaxLength-len("-10000"))], "._-"); name == "" {
		return "node"
	}
	return name
}
